"""One forward and one adjoint projection in float32, against the first release and across shapes."""

import os
from collections.abc import Callable, Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

import napari_tvrecon as tv

from .before import before
from .common import Row, in_new_process, in_turns, seconds, show

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


class Scan(NamedTuple):
    beam: str
    slices: int
    width: int
    views: int = 90

    def projector(self) -> tv.Projector:
        angles, detector = np.arange(self.views) / self.views, (self.slices, self.width)
        geometry: tv.ParallelBeam | tv.ConeBeam = tv.ParallelBeam(180 * angles, detector)
        if self.beam != "parallel":
            distances = {"source_origin": 4 * self.width, "source_detector": 8 * self.width}
            geometry = tv.ConeBeam(360 * angles, detector, pixel_size=2, **distances)
        return tv.Projector(geometry, (self.slices, self.width, self.width))

    def __str__(self) -> str:
        size = f"{self.width}³" if self.slices == self.width else f"{self.slices} × {self.width}²"
        return f"{self.beam.capitalize()} pair, {size}, {self.views} views"


def rows() -> Iterator[Row]:
    cube, cone = Scan("parallel", 256, 256), Scan("cone", 128, 128)
    targets = {
        cone: "≥ 4",
        Scan("cone", 256, 256): "≥ 4",
        Scan("parallel", 1, 1024): "≥ 2",
        Scan("fan", 1, 1024): "≥ 2",
    }
    for scan, target in (targets | {cube: "≥ 1"}).items():
        yield _against_before(scan, target)
    for slices, width in ((8, 1024), (32, 1024), (16, 2048), (64, 2048)):
        wide, usual = in_turns(_pair_timer(Scan("parallel", slices, width)), _pair_timer(cube), rounds=3)
        ratio = wide / (slices * width**2) / (usual / 256**3)
        yield Row(
            f"{Scan('parallel', slices, width)}, per voxel",
            show(wide),
            f"256³, {show(usual)}",
            ratio,
            "≤ 1.5",
        )
    for size in (128, 256):
        yield _fdk(Scan("cone", size, size))
    for scan in (cone, cube, Scan("parallel", 1, 1024)):
        ours, avx2 = (in_new_process(pair_seconds, *scan, env=os.environ | extra) for extra in ({}, _AVX2))
        yield Row(
            f"{scan}, compiled for AVX2", show(avx2), f"for this processor, {show(ours)}", avx2 / ours, ""
        )


def pair_seconds(beam: str, slices: int, width: int, views: int) -> float:
    return in_turns(_pair_timer(Scan(beam, slices, width, views)), rounds=3)[0]


def _pair_timer(scan: Scan) -> Callable[[], float]:
    projector = scan.projector()
    volume = np.random.default_rng(0).random(projector.volume_shape, np.float32)
    data, back = np.empty(projector.data_shape, np.float32), np.empty_like(volume)
    return lambda: seconds(lambda: projector.adjoint(projector.forward(volume, data), back))


def _against_before(scan: Scan, target: str) -> Row:
    turns = [(in_new_process(pair_seconds, *scan), before(pair_seconds, *scan)) for _ in range(2)]
    ours, theirs = (median(times) for times in zip(*turns, strict=True))
    return Row(str(scan), show(ours), f"first release, {show(theirs)}", theirs / ours, target)


def _fdk(scan: Scan) -> Row:
    projector = scan.projector()
    data = np.random.default_rng(0).random(projector.data_shape, np.float32)
    fdk, pair = in_turns(lambda: seconds(lambda: tv.fbp(projector, data)), _pair_timer(scan))
    return Row(
        f"FDK, {scan.width}³, {scan.views} views", show(fdk), f"a pair, {show(pair)}", fdk / pair, "≤ 1"
    )
