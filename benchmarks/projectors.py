"""One forward and one adjoint projection in float32, against ASTRA, RTK and mbirjax."""

from collections.abc import Callable, Iterator

import numpy as np

import napari_tvrecon as tv

from .common import Row, in_turns, seconds, show
from .kernels import Scan


def rows() -> Iterator[Row]:
    yield _against_astra("Parallel pair, 256³, 90 views", (256, 256, 256), 90, "≥ 20")
    yield _against_astra("Parallel pair, 2 × 640², 181 views (the tooth)", (2, 640, 640), 181, "≥ 3")
    yield _against_rtk(128, 90)
    yield _against_rtk(128, 90, tilt=3, target="≥ 1")
    yield _against_rtk(128, 90, tilt=90, target="≥ 1")
    yield _against_mbirjax(Scan("parallel", 128, 128))
    yield _against_mbirjax(Scan("cone", 128, 128))


def pair_timer(projector: tv.Projector, volume: np.ndarray) -> Callable[[], float]:
    return lambda: seconds(lambda: projector.adjoint(projector.forward(volume)))


def _against_astra(work: str, shape: tuple[int, int, int], views: int, target: str) -> Row:
    import astra

    volume, angles = np.random.default_rng(0).random(shape, np.float32), np.arange(views) * 180 / views
    projector = tv.Projector(tv.ParallelBeam(angles, (shape[0], shape[2])), shape)
    grid, beam = (
        astra.create_vol_geom(*shape[1:]),
        astra.create_proj_geom("parallel", 1.0, shape[2], np.radians(angles)),
    )
    image, sinogram = np.empty(shape[1:], np.float32), np.empty((views, shape[2]), np.float32)
    image_id, sinogram_id = astra.data2d.link("-vol", grid, image), astra.data2d.link("-sino", beam, sinogram)

    def astra_seconds(kind: str, slices: np.ndarray) -> float:
        common = {"ProjectorId": astra.create_projector(kind, beam, grid), "ProjectionDataId": sinogram_id}
        forward = astra.algorithm.create({"type": "FP", "VolumeDataId": image_id, **common})
        adjoint = astra.algorithm.create({"type": "BP", "ReconstructionDataId": image_id, **common})

        def pairs() -> None:
            for image[:] in slices:
                astra.algorithm.run(forward)
                astra.algorithm.run(adjoint)

        return seconds(pairs)

    kind = min(("line", "linear"), key=lambda kind: astra_seconds(kind, volume[:8]))
    (ours,) = in_turns(pair_timer(projector, volume))
    theirs = astra_seconds(kind, volume)
    astra_seconds("line", volume[:1])
    np.testing.assert_allclose(sinogram[1:40], projector.forward(volume)[1:40, 0], rtol=0.02)  # the same work
    return Row(work, show(ours), f"ASTRA `{kind}`, {show(theirs)}", theirs / ours, target)


def _against_rtk(size: int, views: int, tilt: float = 0, target: str = "≥ 3") -> Row:
    """A tilted detector takes our general kernel, and one on its side has each ray traced."""
    ours, theirs = in_turns(*cone_timers(size, views, tilt), rounds=2)
    work = f"Cone pair, {size}³, {views} views" + f", tilted by {tilt}°" * bool(tilt)
    return Row(work, show(ours), f"RTK Joseph, {show(theirs)}", theirs / ours, target)


def cone_timers(size: int, views: int, tilt: float = 0) -> tuple[Callable[[], float], Callable[[], float]]:
    """For our pair and for RTK's, on a cube."""
    import itk
    from itk import RTK

    source, detector, pixel = 4.0 * size, 8.0 * size, 2.0
    volume, angles = np.random.default_rng(0).random((size,) * 3, np.float32), np.arange(views) * 360 / views
    beam = tv.ConeBeam(angles, (size, size), source_origin=source, source_detector=detector, pixel_size=pixel)
    projector = tv.Projector(beam.replace(tilt=tilt), volume.shape)
    circle = RTK.ThreeDCircularProjectionGeometry.New()
    for angle in angles:
        circle.AddProjection(source, detector, float(angle), 0.0, 0.0, 0.0, float(tilt))

    def image(values: np.ndarray, spacing: float) -> itk.Image:
        result = itk.image_from_array(values)
        result.SetSpacing([spacing] * 3)
        result.SetOrigin([-(size - 1) / 2 * spacing] * 3)
        return result

    def apply(template: itk.Image, onto: itk.Image, given: itk.Image) -> itk.Image:
        step = template[type(onto), type(onto)].New(Geometry=circle)
        step.SetInput(0, onto)
        step.SetInput(1, given)
        step.Update()
        return step.GetOutput()

    def rtk_pair() -> None:
        empty = image(np.zeros(beam.data_shape, np.float32), pixel)
        data = apply(RTK.JosephForwardProjectionImageFilter, empty, image(volume, 1.0))
        np.testing.assert_allclose(itk.array_view_from_image(data).mean(), mean, rtol=0.03)  # the same work
        apply(RTK.JosephBackProjectionImageFilter, image(np.zeros_like(volume), 1.0), data)

    mean = projector.forward(volume).mean()
    return pair_timer(projector, volume), lambda: seconds(rtk_pair)


def _against_mbirjax(scan: Scan) -> Row:
    """Its projectors leave out the corners beyond the inscribed cylinder, so the volume is zero there."""
    import mbirjax

    projector = scan.projector()
    beam, shape = projector.geometry, projector.volume_shape
    angles = np.radians(beam.angles_deg)
    if isinstance(beam, tv.ConeBeam):
        model = mbirjax.ConeBeamModel(beam.data_shape, angles, beam.source_detector, beam.source_origin)
        model.set_params(delta_det_row=beam.pixel_size[0], delta_det_channel=beam.pixel_size[1])
    else:
        model = mbirjax.ParallelBeamModel(beam.data_shape, angles)
    model.set_params(recon_shape=shape[::-1], delta_voxel=1.0, verbose=0)
    inside = np.hypot(*(np.indices(shape[1:]) - (scan.width - 1) / 2)) < scan.width / 2 - 1
    volume = np.random.default_rng(0).random(shape, np.float32) * inside
    turned, mean = np.ascontiguousarray(volume.T), projector.forward(volume).mean()

    def their_pair() -> None:
        data = model.forward_project(turned)
        np.testing.assert_allclose(np.mean(data), mean, rtol=0.03)  # the same work
        np.asarray(model.back_project(data))

    ours, theirs = in_turns(pair_timer(projector, volume), lambda: seconds(their_pair), rounds=2)
    return Row(str(scan), show(ours), f"mbirjax, {show(theirs)}", theirs / ours, "")
