"""The steps of a preparation, in the order in which they happen.

A function looks at the scan as the steps before it leave it, and has the survey `settle` and `note` what it
finds. A `Filter` then changes the frames as the settings say.
"""

from collections.abc import Callable

from .block import Filter
from .corrections.air import Logarithm, decide_air
from .corrections.bad_pixels import BadPixels, ErraticPixels
from .corrections.bad_views import BadViews, decide_bad_views
from .corrections.beam_profile import BeamProfile, decide_beam_profile
from .corrections.counting import HalfPhoton, PhotonWeights, decide_noise
from .corrections.flat_field import FlatField
from .corrections.flicker import Flicker, decide_flicker
from .corrections.hardening import Hardening, decide_hardening
from .corrections.obstructions import find_obstructions
from .corrections.phase import Phase, decide_phase
from .corrections.references import decide_references
from .corrections.rings import Rings
from .corrections.saturation import decide_saturation
from .corrections.shadows import Shadows, decide_shadows
from .corrections.sign import decide_sign
from .corrections.storage import Storage, decide_storage
from .corrections.stray import Stray, decide_stray
from .corrections.values import decide_values
from .corrections.zingers import Zingers, decide_zingers
from .description.from_file import take_from_file
from .description.idle_settings import check_idle_settings
from .description.views import decide_views
from .geometry.center import decide_center
from .geometry.consistency import check_consistency
from .geometry.padding import decide_padding
from .geometry.portrait import decide_portrait
from .geometry.range import decide_range
from .geometry.refine import refine
from .geometry.shifts import decide_shifts
from .geometry.short_arc import check_arc
from .geometry.source import decide_source
from .geometry.tilt import decide_tilt
from .geometry.upright import Upright
from .survey import Survey

# These come first. They say enough to lay out a job, and to refuse one that is too large before it is read.
DESCRIBING = (decide_views, take_from_file)

# These find the geometry. They are left out if vectors give it.
PLACING = (
    decide_range,
    decide_shifts,
    decide_source,
    decide_tilt,
    decide_center,
    refine,
    check_consistency,
)

STEPS: tuple[Callable[[Survey], None] | type[Filter], ...] = (
    # From readings to line integrals
    decide_storage,
    Storage,
    decide_values,
    decide_references,
    HalfPhoton,
    FlatField,
    Logarithm,
    decide_bad_views,
    BadViews,
    BadPixels,
    decide_shadows,
    Shadows,
    decide_beam_profile,
    BeamProfile,
    decide_flicker,
    Flicker,
    find_obstructions,
    decide_noise,
    decide_saturation,
    decide_air,
    decide_phase,  # while no fringe has been taken for a zinger
    decide_zingers,
    Zingers,
    decide_sign,
    # Where the rays go
    *PLACING,
    decide_portrait,
    Phase,
    Upright,
    decide_stray,
    Stray,
    decide_hardening,
    Hardening,
    decide_padding,
    check_arc,
    check_idle_settings,
    # After cropping and binning, on all views at once
    ErraticPixels,
    Rings,
    PhotonWeights,
)
FILTERS = tuple(step for step in STEPS if isinstance(step, type))
