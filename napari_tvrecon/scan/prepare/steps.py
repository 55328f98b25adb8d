"""The steps of a preparation, in the order in which they happen."""

from .corrections.air import Air
from .corrections.bad_pixels import BadPixels, ErraticPixels
from .corrections.bad_views import BadViews
from .corrections.flat_field import FlatField
from .corrections.flicker import Flicker
from .corrections.hardening import Hardening
from .corrections.logarithm import Logarithm
from .corrections.photon_weights import PhotonWeights
from .corrections.references import References
from .corrections.rings import Rings
from .corrections.sign import Sign
from .corrections.storage import Storage
from .corrections.values import Values
from .corrections.zingers import Zingers
from .description.from_file import FromFile
from .description.idle_settings import IdleSettings
from .description.views import Views
from .geometry.center import Center
from .geometry.consistency import Consistency
from .geometry.direction import RotationDirection
from .geometry.padding import Padding
from .geometry.shifts import Shifts
from .geometry.short_arc import ShortArc
from .geometry.source_row import SourceRow
from .geometry.tilt import Tilt
from .geometry.upright import Upright
from .step import Step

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
    RotationDirection,
    Tilt,
    Center,
    SourceRow,
    Consistency,
    Upright,
    Hardening,
    Padding,
    ShortArc,
    IdleSettings,
    # After cropping and binning, on all views at once
    ErraticPixels,
    Rings,
    PhotonWeights,
)
