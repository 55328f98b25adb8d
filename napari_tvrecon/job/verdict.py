"""A look at the residual after a solve, since a solver converges on wrong assumptions as well."""

from dataclasses import dataclass

import numpy as np

from ..common.notes import Note
from ..inverse.measurement import Measurement
from ..inverse.operators import MatrixOperator, Projector
from ..scan.detector.locate import unexplained_misfit

MOST_VIEWS = 64  # so many show a misfit as well as all do, and keep the cost below that of an iteration
# Shares of the data, in the 2-norm and without the noise, that a volume leaves unexplained. Smoothing at a
# fitting α leaves a few percent, so a fifth has another cause; past a half, as much is missed as is shown.
POOR_FIT, NO_FIT = 0.2, 0.5
# Views are out of place if moving them this far, in pixels, takes away this share of the squared residual.
# A smaller shift blurs less than the voxels do, and one number for each view gains far less by chance.
LEAST_SHIFT, LEAST_GAIN = 0.25, 0.25


@dataclass(frozen=True)
class Verdict:
    unexplained: float  # ‖residual‖ / ‖data‖, with the noise taken out of both
    notes: tuple[Note, ...] = ()  # none for a plain success
    failed: bool = False  # the volume is empty, or explains too little of a scan to be of use


def judge(measurement: Measurement, volume: np.ndarray) -> Verdict:
    """Whether a volume accounts for its data, at the cost of at most one forward projection."""
    if not np.isfinite(volume).all():
        return _doubt(
            "The volume holds NaN or infinite values. Check the data, and α (`alpha`).", "alpha", failed=True
        )
    if measurement.is_region:  # it may rightly be empty; its overview has been judged against the whole scan
        return Verdict(0.0)
    data, predicted, trust, views = _compared(measurement, volume)
    residual = (data - predicted) * trust
    noise = _noise_energy(measurement, residual, trust)
    chance = 5 * noise / np.sqrt(residual.size)  # what noise alone may leave over, with room to spare
    signal = _energy(data * trust) - noise
    # An image may well be smoothed beyond what its data say, or be blank. Only a scan is held to its data.
    is_scan = measurement.geometry is not None
    if not volume.any():
        text, setting = _with_cause("The volume is empty: every voxel is 0.", data, measurement)
        return _doubt(text, setting, failed=is_scan or signal > chance)
    if signal <= chance:
        return _doubt(
            "The data hold nothing but noise, and so does the volume. Check the input.", None, failed=is_scan
        )

    unexplained = float(np.sqrt(max(_energy(residual) - noise - chance, 0) / signal))
    notes = []
    if unexplained > POOR_FIT:
        finding = f"The volume leaves {min(unexplained, 1):.0%} of the data unexplained, beyond their noise."
        text, setting = _with_cause(finding.replace("%", " %"), data, measurement)
        notes.append(Note(text, "warning", setting))
    if is_scan and _are_out_of_place(predicted, residual, trust):
        text = (
            "The views would fit the volume much better if they were moved, so it is likely blurred or "
            "doubled. Check the rotation centre (`center`), or align the views (`align`)."
        )
        notes.append(Note(text, "warning", "align"))
    if measurement.geometry and not notes and (measurement.detector or measurement.flaws):
        notes += filter(None, [unexplained_misfit(measurement.geometry, data, predicted, trust**2, views)])
    return Verdict(unexplained, tuple(notes), is_scan and unexplained > NO_FIT)


def _doubt(text: str, setting: str | None, *, failed: bool) -> Verdict:
    return Verdict(1.0, (Note(text, "warning", setting),), failed)


def _with_cause(finding: str, data: np.ndarray, measurement: Measurement) -> tuple[str, str]:
    """The finding with its likeliest causes, and the setting to look at first."""
    # Noise about zero is negative too, but beside an object it holds far less than a quarter of the energy.
    if _energy(np.minimum(data, 0)) > 0.25 * _energy(data):
        remedy = "Lower the bound (`lower`)"
        if measurement.geometry is not None:
            remedy += ", or check the kind of values (`values`) and their level in air (`i0`, `offset`)"
        return f"{finding} Much of the data is negative, which a bound of 0 cannot fit. {remedy}.", "lower"
    suspects = (
        "bounds or the model" if measurement.geometry is None else "bounds, angles, centre or kind of values"
    )
    if measurement.geometry is not None and measurement.geometry.pitch and not measurement.geometry.is_listed:
        suspects = f"helix's pitch or its sign (`pitch`), or the {suspects}"
    return f"{finding} Either α is too large (`alpha`), or the {suspects} are wrong.", "alpha"


def _compared(measurement: Measurement, volume: np.ndarray) -> tuple[np.ndarray, ...]:
    """The data, what the volume predicts, the root of the weights, and which of a scan's views these are."""
    geometry, operator, views = measurement.geometry, measurement.operator, slice(None)
    if geometry is not None and geometry.is_circular and geometry.views > MOST_VIEWS:
        views = slice(None, None, -(-geometry.views // MOST_VIEWS))
        operator = Projector(
            geometry.select_views(views), operator.volume_shape, voxel_size=operator.voxel_size
        )
    weights = 1 if measurement.weights is None else measurement.weights
    trust = np.sqrt(np.broadcast_to(weights, measurement.data.shape)[views], dtype=np.float32)
    return measurement.data[views], operator.forward(volume), trust, np.arange(len(measurement.data))[views]


def _noise_energy(measurement: Measurement, residual: np.ndarray, trust: np.ndarray) -> float:
    if measurement.noise_sigma is not None:
        return measurement.noise_sigma**2 * _energy(trust)
    if isinstance(measurement.model, MatrixOperator) or residual.shape[-1] < 8:
        return 0.0  # no neighbours to go by
    # A misfit changes little over two pixels, while noise does, even that of a detector which blurs.
    steps = residual[..., 2:] - residual[..., :-2]
    return min(_energy(steps) / 2 * residual.size / steps.size, _energy(residual))


def _are_out_of_place(predicted: np.ndarray, residual: np.ndarray, trust: np.ndarray) -> bool:
    """A view that is shifted leaves a residual in proportion to its slope."""
    gain, squared_shifts = 0.0, 0.0
    for axis in (axis for axis in range(1, predicted.ndim) if predicted.shape[axis] >= 8):
        slopes = (np.gradient(predicted, axis=axis) * trust).reshape(len(predicted), -1)
        overlap = np.einsum("vp,vp->v", slopes, residual.reshape(slopes.shape), dtype=float)
        steepness = np.maximum(np.einsum("vp,vp->v", slopes, slopes, dtype=float), 1e-300)
        shifts = overlap / steepness
        gain += float(shifts @ overlap)
        squared_shifts += float(np.average(shifts**2, weights=steepness))  # a helix has empty views
    return squared_shifts > LEAST_SHIFT**2 and gain > LEAST_GAIN * _energy(residual)


def _energy(values: np.ndarray) -> float:
    return float(np.einsum("i,i", values.ravel(), values.ravel(), dtype=float))
