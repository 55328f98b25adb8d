"""What a job ends with."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ..common.notes import Note
from ..inverse.solvers import History
from ..scan.io.atomic import OutputError
from ..scan.io.paths import StrPath
from ..settings import ValueSettings
from .saving import SavedRun, export
from .saving.run_file import destination_of


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """A volume, with what was found and done on the way to it.

    Attributes
    ----------
    volume : ndarray
        (z, y, x) or (y, x); of a time series, (t, z, y, x). That of slabs is a Zarr array, which stays on
        disk until it is indexed.
    voxel_size : tuple of float
        One side for each axis of the volume, but time.
    unit : str or None
        Of the voxel size; None for pixels. A scan's values are attenuation per this unit.
    alpha : float or None
        The α that was given or found; None for filtered back-projection.
    notes : tuple of str
        What was found, mended or doubted. Each has a `level`: "info", "mended" or "warning".
    converged : bool
        False if the run ended at a limit instead.
    history : History
        The numbers of each iteration. It is empty for slabs and for filtered back-projection.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> result = tv.reconstruct(tv.add_noise(tv.shepp_logan((32, 32)), 0.1, seed=0), denoise=True)
    >>> result.volume.shape, result.converged
    ((32, 32), True)
    >>> result.save("clean.tif")
    """

    volume: Any = field(repr=False)
    voxel_size: tuple[float, ...]
    unit: str | None
    alpha: float | None = None
    notes: tuple[Note, ...] = ()
    converged: bool = True
    history: History = field(default_factory=History, repr=False)
    _inputs: tuple[Path, ...] = field(default=(), repr=False)
    _run: SavedRun | None = field(default=None, repr=False)

    @classmethod
    def _of(cls, run: SavedRun, notes: tuple[Note, ...]) -> Self:
        assert run.state is not None and isinstance(run.settings.alpha, float)
        grid, volume = run.measurement, run.measurement.trimmed(run.state.volume)
        ending = notes, bool(run.state.converged), run.history
        return cls(volume, grid.voxel_size, grid.unit, run.settings.alpha, *ending, run.inputs, run)

    def save(
        self,
        path: StrPath,
        *,
        dtype: Any = None,
        range: tuple[float, float] | None = None,
        overwrite: bool = False,
    ) -> Note | None:
        """Write the volume with its voxel size, or the whole run.

        Parameters
        ----------
        path : str or path
            Ends in ``.tif``, ``.mrc``, ``.nii``, ``.nii.gz``, ``.dcm`` or ``.npy``, or in ``.tvrun`` for a
            run that can be carried on. A folder, or a name that ends in a slash, gets one TIFF a slice.
        dtype : {"float32", "uint16", "uint8"}, optional
            Whole numbers are stored with their scale and offset.
        range : (float, float), optional
            The values that become 0 and the largest whole number. The default leaves out only outliers.
        overwrite : bool
            Whether to replace a file that exists. An input is never replaced.

        Returns
        -------
        note : str or None
            For whole numbers, their scale and the share of voxels that was clipped.
        """
        values = ValueSettings(dtype=dtype, range=range)
        if self._run is not None:
            return export(path, self._run, values, overwrite=overwrite)
        if (destination := destination_of(path, values)) is None:
            raise OutputError("This result has no run to save. Give the name of a volume, such as .tif.")
        grid = self.voxel_size, self.unit
        return destination.write(self.volume, *grid, overwrite=overwrite, inputs=self._inputs)


class ReconstructionError(ValueError):
    """The volume is empty, or explains too little of the data to be of use.

    Attributes
    ----------
    result : Reconstruction
        That volume, with the notes that say what may be wrong.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> try:
    ...     tv.reconstruct(-tv.shepp_logan((32, 32)), denoise=True, lower=0, alpha=0.1)
    ... except tv.ReconstructionError as error:
    ...     print(error.result.volume.max())
    0.0
    """

    def __init__(self, message: str, result: Reconstruction) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:  # so that it can come back from another process
        return type(self), (str(self), self.result)
