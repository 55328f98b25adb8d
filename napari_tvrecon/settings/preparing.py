"""The choices that turn a scan into a measurement."""

from dataclasses import dataclass
from functools import partial

from . import kinds
from .declaration import Settings, setting
from .kinds import Choice, Ends, FrameNumbers, NonNegative, Number, Positive, Span, Switch, Whole

correction = partial(setting, group="Values")
mends = partial(setting, group="Mends")
crop = partial(setting, group="Crop")
geometry = partial(setting, group="Geometry")
axis = partial(setting, group="Axis")

NOISE = Choice({"gaussian": "even", "poisson": "of photons"})
NOISE_SENTENCE = (
    "Poisson weighs each reading by its photons: those that came through or, in line integrals and images, "
    "those that were emitted. It is chosen where counts are few."
)
_VALUES = {"counts": "counts", "transmission": "transmission", "line-integrals": "line integrals"}


@dataclass(frozen=True, kw_only=True)
class PrepareSettings(Settings):
    """None means: take it from the file, or else find it from the data.

    Rows, columns, centres and frames are counted as in the file, from 0, before any cropping or binning.
    """

    angles: str | tuple[float, ...] | None = correction(
        None,
        kinds.Angles("FILE|FIRST:LAST"),
        "Angles",
        "A range such as 0:180, with both ends included, or a file with one angle per view.",
    )
    angle_unit: str | None = correction(
        None, Choice({"deg": "degrees", "rad": "radians"}), "Angles in", "The unit of the angles."
    )
    axes: str | None = correction(
        None,
        kinds.AxisOrder(),
        "Axis order",
        "The stored order of view, row and column: rvc is a stack of sinograms, and cv one on its side.",
    )
    values: str | None = correction(
        None,
        Choice(_VALUES),
        "Values",
        "Counts and transmission are bright in air and get −log. Line integrals are used as they are.",
    )
    air: Ends | None = correction(
        None, Span(), "Air", "Columns that see only air, such as 0:30, to measure I₀ from."
    )
    i0: float | None = correction(None, Positive("I"), "I₀", "What air reads, after any flat correction.")
    use_flats: bool = correction(
        True,
        Switch(),
        "Flats and darks",
        "Correct counts with the scan's flats and darks.",
        flags=("--no-flats",),
    )
    photon_weights: bool = correction(
        False,
        Switch(),
        "Photon weights",
        "Trust rays less the fewer photons they carry, also if the file holds only their logarithm.",
    )
    noise: str | None = correction(None, NOISE, "Noise", NOISE_SENTENCE, before="gaussian")
    photon: tuple[float, ...] | None = correction(
        None,
        kinds.Numbers("X[,USUAL]"),
        "One photon",
        "For Poisson noise, what a photon adds to a reading, and then the line integral that gets weight 1.",
    )
    hardening: float | str | None = correction(
        None,
        Number("S", {"auto": "auto"}),
        "Hardening",
        "Straightens beam hardening, which makes the rim of an even object brighter than its middle.",
        unset="off",
    )

    phase: float | str | None = correction(
        None,
        NonNegative("RATIO", {"auto": "auto"}),
        "Phase δ/β",
        "Removes the fringes of phase contrast with Paganin's filter, for a material of this δ/β.",
        unset="off",
    )
    phase_length: float | None = correction(
        None,
        NonNegative("L"),
        "Phase length",
        "The strength of that filter as a length, in place of δ/β, the energy and the distance.",
        unit="pixels",
        before=0.0,
    )
    energy: float | None = correction(
        None, Positive("E"), "Energy", "That of the photons, for δ/β.", unit="keV"
    )
    propagation: float | None = correction(
        None, Positive("D"), "Propagation", "The distance from the sample to the detector, for δ/β."
    )

    detector_model: bool = mends(
        True,
        Switch(),
        "Detector model",
        "Hold every reading against a rough volume, and mend rings, stuck pixels and whatever fits nothing.",
        before=False,
    )
    lit: tuple[tuple[float, float], ...] | None = mends(
        None,
        kinds.Pairs("A,B,...", "row: its first lit column, and the one after its last"),
        "Lit columns",
        "If the borders lie in a shadow: for each row, its first lit column and the one after its last.",
        before=(),
    )
    beam_profile: bool | tuple[float, ...] | None = mends(  # once found, the terms of a paraboloid
        None,
        kinds.Levels("evened out", "unchanged"),
        "Beam profile",
        "Whether to even out a beam that the air shows to be brighter in some places.",
        before=False,
    )
    rings: int = mends(
        0,
        kinds.FilterWidth(usual=11),
        "Ring filter",
        "The width of a filter against rings, at least twice theirs. Try 11; 0 is off.",
        unit="binned pixels",
    )
    zingers: float | None = mends(
        None,
        NonNegative("H", off=0.0),
        "Bright specks",
        "The least height of a zinger that is removed, as a line integral. 0 leaves them in.",
        before=0.0,
    )
    skip_views: tuple[int, ...] | None = mends(
        None, FrameNumbers(), "Skip views", "Blank, saturated or repeated views to ignore, from 0.", before=()
    )
    skip_flats: tuple[int, ...] | None = mends(
        None, FrameNumbers(), "Skip flats", "Stray flats to leave out, from 0.", before=()
    )
    skip_darks: tuple[int, ...] | None = mends(
        None, FrameNumbers(), "Skip darks", "Stray darks to leave out, from 0.", before=()
    )
    interpolate_flats: bool | None = mends(
        None,
        Switch("interpolated", "averaged"),
        "Flats",
        "Whether each view gets a flat of its own, or a blend of those taken before and after it.",
        before=False,
    )
    flicker: bool | tuple[float, ...] | None = mends(  # once found, what air reads in each view
        None,
        kinds.Levels("evened out", "unchanged"),
        "Beam level",
        "Whether to even out a beam that fades or flickers from view to view.",
        before=False,
    )
    offset: float | None = mends(
        None, Number("X"), "Offset", "What the detector reads without any signal.", before=0.0
    )
    stray: float | None = mends(
        None,
        NonNegative("SHARE", off=0.0),
        "Stray light",
        "The share of the open beam that is scatter or glare, such as 0.01. Sought where counts are few.",
        before=0.0,
    )
    saturation: bool | None = mends(
        None,
        Switch("bounds", "values"),
        "Brightest readings",
        "Whether the brightest readings are saturated, so that they are bounds and not values.",
        before=False,
    )
    unsigned: bool | None = mends(
        None,
        Switch("unsigned", "as stored"),
        "Stored counts",
        "Whether integers that the file calls signed are unsigned.",
        before=False,
    )
    signed: bool | None = mends(
        None,
        Switch("any sign", "0 or more"),
        "Object values",
        "Whether the object may be negative, so that 0 is no lower bound.",
        before=False,
    )

    rows: Ends | None = crop(None, Span(), "Rows", "Detector rows to use: 10:20 is 10 to 19.", unset="all")
    columns: Ends | None = crop(None, Span(), "Columns", "Detector columns to use.", unset="all")
    slices: Ends | None = crop(
        None, Span(), "Slices", "Slices of the volume, made from just the rows that see them.", unset="all"
    )
    region: tuple[Ends, ...] | None = crop(
        None,
        kinds.Box(),
        "Region",
        "A box of voxels, made from just the rays that cross it. An overview accounts for the rest.",
        unset="all",
    )
    bin: int = crop(
        1,
        Whole(1, {"auto": "auto"}),
        "Bin",
        "Average N × N pixels, which is much faster. Any rest is dropped.",
    )
    every: int = crop(1, Whole(1), "Every Nth view", "Use only every Nth view.")

    center: float | None = geometry(
        None,
        Number("C"),
        "Centre",
        "The column of the rotation axis. A wrong one doubles edges or grows arcs.",
    )
    beam: str | None = geometry(
        None, Choice(["parallel", "fan", "cone"]), "Beam", "A fan has one row. A fan or cone needs distances."
    )
    source_origin: float | None = geometry(
        None, Positive("D"), "Source to axis", "The distance from the source to the rotation axis."
    )
    source_detector: float | None = geometry(
        None, Positive("D"), "Source to detector", "The distance from the source to the detector."
    )
    pixel_size: float | None = geometry(
        None, Positive("P"), "Pixel size", "The width of a detector pixel, before binning."
    )
    unit: str | None = geometry(
        None, kinds.LengthUnit(), "Unit", "The unit of all lengths. Those from the file are converted to it."
    )
    reverse: bool | None = axis(
        None,
        Switch("reversed", "forward"),
        "Turning",
        "Whether the sample turned against the angles. A mistake mirrors a parallel scan and blurs a cone.",
        before=False,
    )
    tilt: float | None = axis(
        None,
        Number("DEG"),
        "Axis tilt (°)",
        "How far the rotation axis leans in the plane of the detector.",
        unit="degrees",
        before=0.0,
    )
    slant: float | None = axis(
        None,
        Number("DEG"),
        "Slant (°)",
        "How far the detector is turned about a column, from facing the ray through the axis.",
        unit="degrees",
        before=0.0,
    )
    laminography: float | None = axis(
        None,
        Number("DEG"),
        "Laminography (°)",
        "How far the rotation axis leans from upright, along the beam. Positive if rays climb along z.",
        unit="degrees",
        before=0.0,
    )
    pitch: float | None = axis(
        None,
        Number("P"),
        "Helix pitch",
        "How far the beam rises towards later rows in one turn, in the unit of the distances.",
        before=0.0,
    )
    vectors: str | None = geometry(
        None,
        kinds.File("FILE"),
        "Vectors",
        "A file with ASTRA's twelve numbers for each view, which replace the angles, distances and centre.",
        unset="none",
    )
    portrait: bool | None = geometry(
        None,
        Switch("portrait", "as stored"),
        "Vectors' frames",
        "Whether the vectors are for frames turned by a quarter and in reverse order, as FleX-ray's are.",
        before=False,
    )
    resample: bool | None = axis(  # None stays None: it follows the rest
        None,
        Switch("resampled", "followed"),
        "Tilt and shifts",
        "Whether to resample the views upright, for speed, or have the rays follow tilt, shifts and lean.",
        before=True,
    )
    pad: float | None = crop(
        None,
        NonNegative("SHARE"),
        "Padding",
        "Grid added on each side, as a share of the width, for objects wider than the view.",
    )
    voxel_size: float | None = crop(  # None stays None: it follows the binning
        None, Positive("V"), "Voxel size", "Left open, it is the binned pixel size over the magnification."
    )
    pixel_height: float | None = geometry(
        None, Positive("P"), "Pixel height", "The height of a detector pixel that is not square."
    )
    center_row: float | None = geometry(
        None, Number("R"), "Source row", "The detector row that is level with a cone's source."
    )
    pad_ends: bool | None = crop(
        None,
        Switch("added", "none"),
        "End slices",
        "Whether to add the slices that a cone's outermost rays cross, for an object that goes on past them.",
    )
    align: bool = axis(
        False,
        Switch(),
        "Align",
        "Find each view's shift and the direction of the axis. For tilt series, and stages that jitter.",
    )
    refine: bool = geometry(  # off again once the fitted values are written in
        False,
        Switch(),
        "Refine",
        "Fit the range, the axis and the source to the views, and change those that they contradict.",
    )
    shifts: tuple[tuple[float, float], ...] | None = axis(
        None,
        kinds.Pairs("R,C,...", "view: its shift in rows, and in columns"),
        "Shifts",
        "Each view's shift in rows and in columns, if it is known.",
        before=(),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.region and self.slices:
            raise ValueError("`slices` cannot be used with `region`, which has slices of its own.")
        if self.photon is not None and not (len(self.photon) in (1, 2) and self.photon[0] > 0):
            raise ValueError("photon must be a number above zero, and at most one more.")
        if not isinstance(self.bin, int):
            raise ValueError(
                'bin must be a whole number here. Only a whole job can choose it (`bin="auto"`).'
            )
