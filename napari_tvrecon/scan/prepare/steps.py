"""The steps of a preparation, in the order in which they happen."""

from .air import Air
from .bad_pixels import BadPixels, ErraticPixels
from .bad_views import BadViews
from .center import Center
from .consistency import Consistency
from .flat_field import FlatField
from .flicker import Flicker
from .from_file import FromFile
from .hardening import Hardening
from .logarithm import Logarithm
from .padding import Padding
from .photon_weights import PhotonWeights
from .references import References
from .rings import Rings
from .shifts import Shifts
from .short_arc import ShortArc
from .sign import Sign
from .source_row import SourceRow
from .step import Step
from .storage import Storage
from .tilt import Tilt
from .turning import Turning
from .unused import Unused
from .upright import Upright
from .values import Values
from .views import Views
from .zingers import Zingers

# These say enough to lay out a job, and to refuse one that is too large before its frames are read.
DESCRIBING: tuple[type[Step], ...] = (
    Views,
    FromFile,
)

STEPS: tuple[type[Step], ...] = (
    *DESCRIBING,
    # From readings to line integrals
    Storage,
    Values,
    References,
    FlatField,
    Logarithm,
    BadViews,
    BadPixels,
    Flicker,
    Air,
    Zingers,
    Sign,
    # Where the rays go
    Shifts,
    Turning,
    Tilt,
    Center,
    SourceRow,
    Consistency,
    Upright,
    Hardening,
    Padding,
    ShortArc,
    Unused,
    # After cropping and binning, on all views at once
    ErraticPixels,
    Rings,
    PhotonWeights,
)
