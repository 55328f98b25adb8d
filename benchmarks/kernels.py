"""One forward and one adjoint projection in float32, across shapes and processors."""

import os
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import napari_tvrecon as tv

from .common import Row, in_new_process, in_turns, seconds, show

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


class Scan(NamedTuple):
    beam: str
    slices: int
    width: int
    views: int = 90
    distance: float = 4  # of a source, in widths

    def projector(self) -> tv.Projector:
        angles, detector = np.arange(self.views) / self.views, (self.slices, self.width)
        geometry: tv.ParallelBeam | tv.ConeBeam = tv.ParallelBeam(180 * angles, detector)
        if self.beam != "parallel":
            origin = self.distance * self.width
            distances = {"source_origin": origin, "source_detector": 2 * origin}
            geometry = tv.ConeBeam(360 * angles, detector, pixel_size=2, **distances)
        return tv.Projector(geometry, (self.slices, self.width, self.width))

    def __str__(self) -> str:
        size = f"{self.width}³" if self.slices == self.width else f"{self.slices} × {self.width}²"
        source = f", source {self.distance:g} widths away" * (self.beam != "parallel")
        return f"{self.beam.capitalize()} pair, {size}, {self.views} views{source}"


_SHAPES = [
    Scan("cone", 128, 128),
    Scan("cone", 256, 256),
    Scan("cone", 160, 160, views=12),
    Scan("cone", 200, 200, views=30, distance=1.5),
    Scan("parallel", 1, 1024),
    Scan("fan", 1, 1024),
]


def rows() -> Iterator[Row]:
    native, narrow = (in_new_process(pair_seconds, env=os.environ | flags) for flags in ({}, _AVX2))
    for scan, here, avx2 in zip(_SHAPES, native, narrow, strict=True):
        yield Row(str(scan), show(here), f"compiled for AVX2, {show(avx2)}", avx2 / here, "")
    cube = Scan("parallel", 256, 256)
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


def pair_seconds() -> list[float]:
    return [in_turns(_pair_timer(scan), rounds=3)[0] for scan in _SHAPES]


def _pair_timer(scan: Scan) -> Callable[[], float]:
    projector = scan.projector()
    volume = np.random.default_rng(0).random(projector.volume_shape, np.float32)
    data, back = np.empty(projector.data_shape, np.float32), np.empty_like(volume)
    return lambda: seconds(lambda: projector.adjoint(projector.forward(volume, data), back))


def _fdk(scan: Scan) -> Row:
    projector = scan.projector()
    data = np.random.default_rng(0).random(projector.data_shape, np.float32)
    fdk, pair = in_turns(lambda: seconds(lambda: tv.fbp(projector, data)), _pair_timer(scan))
    return Row(
        f"FDK, {scan.width}³, {scan.views} views", show(fdk), f"a pair, {show(pair)}", fdk / pair, "≤ 1"
    )
