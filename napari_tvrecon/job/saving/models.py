"""A measurement, with its geometry or operator, as a group of a run file."""

from typing import Any

import h5py

from ...common import checks
from ...inverse.geometry import ConeBeam, Geometry, ParallelBeam, Views
from ...inverse.measurement import Detector, Flaws, Measurement
from ...inverse.operators import Blur, Identity, MatrixOperator, Operator
from .storage import get_array, get_json, put_array, put_json

_PLAIN = ("volume_shape", "voxel_size", "unit", "noise_sigma", "origin", "kept", "kept_across", "detector")
_ARRAYS = ("data", "weights", "truth", "support")
_VECTORS = ("direction", "row_step", "column_step")
_PER_VIEW = ("angles_deg", "shifts")
_FLAWS = ("offsets", "levels", "rejected")
_SPARSE = ("data", "indices", "indptr")


def put_measurement(group: h5py.Group, measurement: Measurement) -> None:
    put_json(group, "about", {name: getattr(measurement, name) for name in _PLAIN})
    for name in _ARRAYS:
        put_array(group, name, getattr(measurement, name))
    if measurement.flaws is not None:
        flaws = group.create_group("flaws")
        put_json(flaws, "about", {"is_uneven": measurement.flaws.is_uneven})
        for name in _FLAWS:
            put_array(flaws, name, getattr(measurement.flaws, name))
    model = group.create_group("model")
    put_json(model, "about", _put_model(model, measurement.model))


def get_measurement(group: h5py.Group) -> Measurement:
    about = get_json(group, "about")
    shape = checks.shape("volume_shape", about["volume_shape"])
    sides = checks.sizes("voxel_size", about["voxel_size"], len(shape))
    fields: dict[str, Any] = {name: about.get(name) for name in _PLAIN}
    fields.update(volume_shape=shape, voxel_size=sides)
    fields |= {name: get_array(group, name) for name in _ARRAYS if name in group}
    fields["detector"] = fields["detector"] and Detector(*fields["detector"])
    if flaws := group.get("flaws"):
        fields["flaws"] = Flaws(
            **{name: get_array(flaws, name) for name in _FLAWS} | get_json(flaws, "about")
        )
    return Measurement(model=_get_model(group["model"], shape, sides), **fields)


def _put_model(group: h5py.Group, model: Geometry | Operator) -> dict[str, Any]:
    """Stores the model's arrays, and returns its other values."""
    if isinstance(model, Identity):
        return {"kind": "identity"}
    if isinstance(model, Blur):
        put_array(group, "psf", model.psf)
        return {"kind": "blur", "center": model.center}
    if isinstance(model, MatrixOperator) and model.is_explicit:
        from scipy import sparse

        matrix = sparse.csr_array(model.matrix)
        for name in _SPARSE:
            put_array(group, name, getattr(matrix, name))
        return {"kind": "matrix", "shape": matrix.shape, "order": model.order}
    if isinstance(model, Operator):
        raise ValueError(
            "An operator that is code cannot be stored in a run file. Export the volume instead."
        )
    if model.is_listed:
        middle = (model.rows - 1) / 2 - model.center_row, (model.columns - 1) / 2 - model.center
        for name, vectors in model.vectors.counted_from(*middle)._asdict().items():
            put_array(group, name, vectors)
        is_free = not (model.is_circular or model.is_divergent or model.vectors.detector.any())
        return {"kind": "vectors" if is_free else "listed", "detector_shape": model.detector_shape}
    about = model.parameters
    for name in _PER_VIEW:
        put_array(group, name, about.pop(name))
    return {"kind": "cone" if model.is_divergent else "parallel", **about}


def _get_model(group: h5py.Group, shape: tuple[int, ...], sides: tuple[float, ...]) -> Geometry | Operator:
    about = get_json(group, "about")
    kind = about.pop("kind")
    if kind == "identity":
        return Identity(shape, voxel_size=sides)
    if kind == "blur":
        return Blur(get_array(group, "psf"), shape, voxel_size=sides, center=about["center"])
    if kind == "matrix":
        from scipy import sparse

        matrix = sparse.csr_array(tuple(get_array(group, name) for name in _SPARSE), about["shape"])
        return MatrixOperator(matrix, shape, voxel_size=sides, order=about["order"])
    if kind == "vectors":
        direction, row_step, column_step = (get_array(group, name) for name in _VECTORS)
        return ParallelBeam.from_vectors(direction, row_step, column_step, about["detector_shape"])
    if kind == "listed":
        vectors = Views._make(get_array(group, name) if name in group else None for name in Views._fields)
        return (ConeBeam if "source" in group else ParallelBeam).listed(vectors, about["detector_shape"])
    about |= {name: get_array(group, name) for name in _PER_VIEW if name in group}
    return {"parallel": ParallelBeam, "cone": ConeBeam}[kind](**about)
