"""Moving views until they match the projections of a volume that is reconstructed from them.

Taking turns between the volume and the moves is slow, since the volume takes up most of any smooth error.
So each step for the volume sees the residual after the best small moves, and both settle together.
"""

from dataclasses import replace

import numpy as np
import scipy

from ....common.progress import checkpoint
from ....inverse.geometry import ConeBeam, Geometry, ParallelBeam
from ....inverse.operators import Projector
from .moves import Moves, effects_of_moves
from .neighbours import offset
from .pose import Pose
from .thumbnails import Thumbnails

BLUR = 0.8  # pixels; hides the voxels' corners from the comparison
ITERATIONS = 10  # for the volume, before the views are resampled again


class Matching:
    """A volume on a grid as coarse as some thumbnails, and the pose in which they fit it best."""

    def __init__(self, views: Thumbnails, pose: Pose, pad: float) -> None:
        """`pad` widens the grid on each side, as a share of the view."""
        self.pose = pose
        self.misfit = 1.0  # the squared residual over the squared data, in their slopes
        self._views = views.blurred(BLUR, pose.aspect)
        # More than noise in the air accounts for.
        is_signed = np.sum(np.minimum(self._views.values, 0) ** 2) > 0.02 * np.sum(self._views.values**2)
        self._floor = -np.inf if is_signed else 0.0
        self._along, self._across = views.rows - pose.center_row, views.columns - pose.center
        reach = np.abs(self._across).max() / views.pitch[1] + pad * len(self._across)
        focus = views.focal_length / views.pitch[1]
        side = 2 * int(min(reach + 1.5, 0.7 * focus))
        # The outermost rows of a cone cross more slices than there are rows.
        ends = 2 * int(np.ceil(np.abs(self._along).max() / views.pitch[0] * side / 2 / focus))
        self._volume = np.zeros((len(self._along) + ends, side, side), np.float32)
        self._ahead, self._count = self._volume, 0  # for the momentum
        self._turn = _away_from_the_grid(views.angles)
        self._projector = self._projector_for(views.angles)

        self._size = scipy.fft.next_fast_len(len(self._across) * 3 // 2, real=True)
        frequency = scipy.fft.rfftfreq(self._size)
        # A ramp evens out the pace of coarse and fine shapes. It levels off early, since a volume can fit
        # fine detail in any pose.
        ramp = 1 / (8 / len(views.angles) + 1 / np.maximum(np.pi * side * frequency, 1))
        self._response = (ramp * np.cos(np.pi * frequency) ** 2).astype(np.float32)
        self._step = 1 / (1.2 * self._largest_eigenvalue())

    def refine(self, rounds: int, *, fit_tilt: bool) -> None:
        """Accelerated projected gradient steps, on what the best moves leave of the residual."""
        for _ in range(rounds):
            data, measured, moves = self._linearised(self._views, self.pose, fit_tilt)
            for _ in range(ITERATIONS):
                checkpoint()
                gradient = self._projector.adjoint(moves.fit(self._projector.forward(self._ahead) - data))
                last, self._volume = (
                    self._volume,
                    np.maximum(self._ahead - self._step * gradient, self._floor),
                )
                self._ahead = self._volume + self._count / (self._count + 3) * (self._volume - last)
                self._count += 1
            self.pose = moves.applied(self.pose)
        self.misfit = _slope_energy(moves.left, measured) / (_slope_energy(data, measured) or 1)

    def shifts_of(self, others: Thumbnails) -> np.ndarray:
        """Of views that had no part in the volume, binned like those that had."""
        others, pose = others.blurred(BLUR, self.pose.aspect), replace(self.pose, shifts=None)
        targets = self._projector_for(others.angles).forward(self._volume)
        unshifted = others.upright(pose, self._along, self._across)[0]
        found = np.array([offset(*pair) for pair in zip(unshifted, targets, strict=True)]) * others.pitch
        pose = pose.shifted(*found.T)
        for _ in range(3):
            data, _, moves = self._linearised(others, pose, fit_tilt=False)
            moves.fit(targets - data)
            pose = moves.applied(pose)
        return np.asarray(pose.shifts)

    def _linearised(
        self, views: Thumbnails, pose: Pose, fit_tilt: bool
    ) -> tuple[np.ndarray, np.ndarray, Moves]:
        """The upright views, how far each value was measured, and the moves from there."""
        data, measured = views.upright(pose, self._along, self._across, margin=0.5)
        effects = effects_of_moves(data, self._along, self._across, pose.aspect)
        effects[3] *= fit_tilt
        return data, measured, Moves(effects, lambda miss: measured * self._filtered(measured * miss))

    def _projector_for(self, angles: np.ndarray) -> Projector:
        angles = angles + self._turn
        pitch, shape = self._views.pitch, (len(self._along), len(self._across))
        height, center = self.pose.aspect * pitch[0] / pitch[1], -self._across[0] / pitch[1]
        geometry: Geometry = ParallelBeam(angles, shape, pixel_size=(height, 1), center=center)
        if np.isfinite(focus := self._views.focal_length / pitch[1]):
            geometry = ConeBeam(
                angles,
                shape,
                source_origin=focus,
                source_detector=focus,
                pixel_size=(height, 1),
                center=center,
                center_row=-self._along[0] / pitch[0],
                lift=self._along.mean() / pitch[0] * height,
            )
        return Projector(geometry, self._volume.shape, voxel_size=(height, 1, 1))

    def _filtered(self, views: np.ndarray) -> np.ndarray:
        spectrum = scipy.fft.rfft(views, self._size) * self._response
        return np.ascontiguousarray(scipy.fft.irfft(spectrum, self._size)[..., : views.shape[-1]])

    def _largest_eigenvalue(self) -> float:
        volume, size = np.random.default_rng(0).random(self._volume.shape, np.float32), 1.0
        for _ in range(8):
            checkpoint()
            volume /= np.sqrt(np.einsum("zyx,zyx", volume, volume))
            volume = self._projector.adjoint(self._filtered(self._projector.forward(volume)))
            size = float(np.sqrt(np.einsum("zyx,zyx", volume, volume)))
        return size


def _away_from_the_grid(angles: np.ndarray) -> float:
    """Degrees to add. Rays along the grid see a voxel alike wherever they cross it, which hides a shift."""
    turns = np.arange(0, 90, 0.25)
    return float(turns[np.argmax(np.abs((angles + turns[:, None] + 45) % 90 - 45).min(axis=1))])


def _slope_energy(views: np.ndarray, measured: np.ndarray) -> float:
    views = scipy.ndimage.gaussian_filter(views, (0, 1, 1), mode="nearest")  # for less noise
    down = np.diff(views, axis=1) * measured[:, 1:] * measured[:, :-1]
    right = np.diff(views, axis=2) * measured[..., 1:] * measured[..., :-1]
    return float(np.sum(down**2) + np.sum(right**2))
