"""Helices, leaning axes, slants, shifts and vectors, from frames that are projected in closed form."""

from dataclasses import asdict

import numpy as np
import pytest
import zarr

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.inverse.operators._projection import ConeColumns, Sheets, SteepColumns
from napari_tvrecon.scan.io import ScanError
from napari_tvrecon.scan.io.vectors import read_vectors
from napari_tvrecon.scan.prepare import PrepareSettings, prepare
from napari_tvrecon.scan.prepare.pipeline import as_scan
from napari_tvrecon.scan.prepare.preview import preview

# Each is its middle as (x, y, z), its radius and its density. No turn or mirror maps them onto themselves.
BALLS = [((0, 0, 0), 10, 0.02), ((4, -3, 3), 3.5, 0.04), ((-5, 1, -4), 3, 0.03)]
DETECTOR, TURN = (32, 36), np.arange(40) * 9.0
CONE = {"source_origin": 90, "source_detector": 180, "pixel_size": 2}
KNOWN = {"values": "line-integrals", "flicker": False, "zingers": 0, "skip_views": (), "pad": 0}
PLACED = {"center": 17.5, "center_row": 15.5, "reverse": False, "tilt": 0, "shifts": ()}


def astra_circle(degrees, distances=(90, 90), pixel=2):
    """What ASTRA's `geom_2vec` makes of its geometry "cone"."""
    sin, cos, zero = np.sin(np.radians(degrees)), np.cos(np.radians(degrees)), 0 * degrees
    source, detector = (
        [sin * distances[0], -cos * distances[0], zero],
        [-sin * distances[1], cos * distances[1], zero],
    )
    return np.column_stack([*source, *detector, cos * pixel, sin * pixel, zero, zero, zero, zero + pixel])


def seen(table, detector=DETECTOR, is_parallel=False):
    """As ASTRA documents it: d is the middle, u leads from pixel (0, 0) to (0, 1), and v to (1, 0)."""
    first, middle, u, v = table.reshape(-1, 4, 1, 1, 3).transpose(1, 0, 2, 3, 4)
    rows, columns = (np.arange(size) - (size - 1) / 2 for size in detector)
    pixels = middle + rows[:, None, None] * v + columns[:, None] * u
    rays = first + 0 * pixels if is_parallel else pixels - first
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    misses = (np.sum(np.cross(pixels - at, rays) ** 2, axis=-1) for at, _, _ in BALLS)
    return sum(
        2 * mu * np.sqrt(np.maximum(r**2 - miss, 0)) for miss, (_, r, mu) in zip(misses, BALLS, strict=True)
    )


def table_of(beam):
    middle = np.subtract(beam.detector_shape, 1) / 2 - (beam.center_row, beam.center)
    source, direction, place, down, across = beam.vectors.counted_from(*middle)
    return np.hstack(
        [each[:, ::-1] for each in (direction if source is None else source, place, across, down)]
    )


def frames_of(beam):
    return seen(table_of(beam), beam.detector_shape, not beam.is_divergent).astype(np.float32)


def balls_on(measurement, lift):
    """On its grid, whose middle lies at z = lift."""
    axes = zip(measurement.volume_shape, measurement.voxel_size, (lift, 0, 0), strict=True)
    z, y, x = np.ix_(*((np.arange(2 * n) + 0.5 - n) * side / 2 + middle for n, side, middle in axes))
    fine = sum(mu * ((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 < r**2) for (a, b, c), r, mu in BALLS)
    return fine.reshape(len(fine) // 2, 2, -1, 2, fine.shape[2] // 2, 2).mean(axis=(1, 3, 5))


def misfit(measurement, lift=0.0):
    """Of the true object in the prepared geometry. Voxels alone leave 0.03 to 0.06."""
    weights = 1 if measurement.weights is None else measurement.weights
    residual = measurement.operator.forward(balls_on(measurement, lift)) - measurement.data
    return np.linalg.norm(weights * residual) / np.linalg.norm(measurement.data)


def middle_of(measurement, level_row=15.5, row=1.0):
    """The z of the grid's middle, by what the measurement says of its origin."""
    bottom, depth = measurement.origin[0], measurement.voxel_size[0]
    return bottom + depth * (measurement.volume_shape[0] - 1) / 2 - level_row * row


SHIFTS = np.random.default_rng(0).normal(0, 1.5, (len(TURN), 2))
PATHS = {
    "leaning": ({}, TURN, {"laminography": 30}),
    "leaning cone": (CONE, TURN, {"laminography": -25}),
    "steep cone": (CONE, TURN, {"laminography": 55}),
    "helix": (CONE, 3 * TURN, {"pitch": 9}),
    "falling parallel helix": ({}, 3 * TURN, {"pitch": -7}),
    "slant": (CONE, TURN, {"slant": 25}),
    "shifted cone": (CONE, TURN, {"shifts": SHIFTS}),
    "tilted leaning cone": (CONE, TURN, {"laminography": 28, "tilt": 5, "shifts": SHIFTS}),
}


def scan_of(name, detector=DETECTOR):
    cone, angles, path = PATHS[name]
    beam = (tv.ConeBeam if cone else tv.ParallelBeam)(angles, detector, **cone, **path)
    middle = {"center_row": (detector[0] - 1) / 2}
    return frames_of(beam), KNOWN | PLACED | middle | cone | path | {"angles": angles}


@pytest.mark.parametrize("name", PATHS)
@pytest.mark.parametrize("more", [{}, {"resample": False, "every": 3, "rows": (3, 31), "pad_ends": True}])
def test_the_true_object_fits_what_is_prepared(name, more):
    frames, settings = scan_of(name)
    measurement = tv.prepare_scan(frames, **settings | more).measurement
    assert misfit(measurement, middle_of(measurement)) < 0.07
    if not more:
        kernel = Sheets if name == "steep cone" else SteepColumns if "leaning" in name else ConeColumns
        assert isinstance(measurement.operator._method, kernel)


def test_a_cones_shifts_are_followed_but_an_old_runs_are_still_resampled():
    frames, settings = scan_of("shifted cone")
    followed = tv.prepare_scan(frames, **settings)
    np.testing.assert_array_equal(followed.measurement.data, frames)
    stored = {name: value for name, value in asdict(followed.settings).items() if name != "resample"}
    old = prepare(as_scan(frames, {}), PrepareSettings.from_stored(stored)).measurement
    assert old.geometry.shifts is None and np.abs(old.data - frames).max() > 0.1
    assert misfit(old) < 0.07


def test_a_helix_is_not_aligned_as_if_it_were_a_circle():
    frames, settings = scan_of("helix")
    with pytest.raises(ValueError, match="`refine=True`"):
        tv.prepare_scan(frames, **settings, align=True)


def test_a_helix_rises_alike_whichever_way_it_turns_and_however_its_angles_wrap():
    frames = frames_of(tv.ConeBeam(-3 * TURN, DETECTOR, pitch=-9, **CONE))
    settings = KNOWN | PLACED | CONE | {"angles": 3 * TURN % 360, "reverse": True, "pitch": 9}
    assert misfit(tv.prepare_scan(frames, **settings).measurement) < 0.07


@pytest.mark.parametrize("name", ["leaning", "leaning cone", "helix", "falling parallel helix"])
def test_slices_and_the_preview_show_what_the_whole_does(name):
    frames, settings = scan_of(name, (12, 36) if "helix" in name else DETECTOR)
    settings["pad_ends"] = True
    whole = tv.prepare_scan(frames, **settings).measurement
    part = tv.prepare_scan(frames, **settings, slices=(4, 7)).measurement
    first = round((part.origin[0] - whole.origin[0]) / whole.voxel_size[0])
    assert first + part.kept[0] == 4 and part.data.size < whole.data.size
    volume = np.random.default_rng(0).random(whole.volume_shape)
    predicted = tv.prepare_scan(whole.operator.forward(volume), **settings, slices=(4, 7)).measurement
    if name != "leaning cone":  # whose frames would be resampled twice
        held = volume[first : first + part.volume_shape[0]]
        np.testing.assert_allclose(part.operator.forward(held), predicted.data, atol=1e-4)
    shown = preview(as_scan(frames, {}), PrepareSettings(**settings))
    np.testing.assert_allclose(shown.image, tv.fbp(whole.operator, whole.data)[shown.slice], atol=1e-3)


def test_a_helix_in_slabs_is_the_whole(tmp_path):
    beam = tv.ConeBeam(np.arange(200) * 9.0, (8, 36), pitch=6, **CONE)
    settings = (
        KNOWN | PLACED | CONE | {"angles": beam.angles_deg, "pitch": 6, "center_row": 3.5, "alpha": 0.02}
    )
    result = tv.reconstruct(frames_of(beam), **settings)
    whole = result.volume
    assert not [note for note in result.notes if note.level == "warning"]
    tv.reconstruct(frames_of(beam), **settings, output=tmp_path / "helix.zarr", memory="21M", overlap=6)
    store = zarr.open(tmp_path / "helix.zarr")
    assert store.attrs["tvrecon"]["slabs"]["core"] < len(whole) / 2
    assert np.linalg.norm(store["0"][:] - whole) < 0.01 * np.linalg.norm(whole)


def wobbly(table):
    """The detector is rolled and set off, and every view is a little out of place."""
    table = table + np.random.default_rng(0).normal(0, [0.5] * 6 + [0.01] * 6, table.shape)
    u, v = table[:, 6:9].copy(), table[:, 9:].copy()
    table[:, 3:6], table[:, 6:9], table[:, 9:] = table[:, 3:6] + 2 * u - v, u + 0.05 * v, v - 0.05 * u
    return table


def prepared_with(table, frames, path, **more):
    np.savetxt(path, table)
    prepared = tv.prepare_scan(frames.astype(np.float32), **KNOWN, vectors=path, **more)
    source, first = (
        prepared.measurement.geometry.vectors.source,
        table[-1 if prepared.settings.portrait else 0],
    )
    return prepared, misfit(prepared.measurement, 0 if source is None else first[2] - source[0, 0])


def test_astras_circle_gives_astras_volume_on_the_tuned_kernel(tmp_path):
    table = astra_circle(TURN)
    prepared, error = prepared_with(table, seen(table), tmp_path / "circle.txt")
    assert error < 0.07 and prepared.measurement.volume_shape == (32, 36, 36)
    assert isinstance(prepared.measurement.operator._method, ConeColumns)
    assert not [note for note in prepared.notes if note.level == "warning"]
    assert (prepared.settings.source_origin, prepared.settings.pixel_size) == pytest.approx((90, 2))


@pytest.mark.parametrize(
    "form", ["as it is", "binned", "on its side", "upside down", "portrait", "not portrait"]
)
def test_any_vectors_place_the_views(form, tmp_path):
    table = wobbly(astra_circle(TURN))
    if form == "upside down":
        table[:, 9:] *= -1
    frames, name = seen(table), "scan.geom" if "portrait" in form else "scan.txt"
    if form == "on its side":
        table, frames = table[:, [0, 1, 2, 3, 4, 5, 9, 10, 11, 6, 7, 8]], frames.mT
    if (
        form == "portrait"
    ):  # the walnuts' script takes transpose(flipud(frame)), from the last frame to the first
        frames = np.array([np.flipud(frame.T) for frame in frames[::-1]])
    more = {"bin": 2, "columns": (2, 36), "every": 2} if form == "binned" else {}
    prepared, error = prepared_with(table, frames, tmp_path / name, **more)
    assert error < (0.1 if more else 0.07) and prepared.settings.portrait == (form == "portrait")
    assert isinstance(prepared.measurement.operator._method, Sheets)
    again = prepare(as_scan(frames.astype(np.float32), {}), prepared.settings)
    np.testing.assert_array_equal(again.measurement.geometry.vectors, prepared.measurement.geometry.vectors)
    assert not [note for note in (*prepared.notes, *again.notes) if note.level == "warning"]


def test_vectors_of_parallel_rays(tmp_path):
    table = table_of(tv.ParallelBeam(TURN, DETECTOR, laminography=20))
    prepared, error = prepared_with(table, seen(table, is_parallel=True), tmp_path / "parallel.txt")
    assert error < 0.07 and prepared.settings.beam == "parallel"


@pytest.mark.parametrize("path", [{"pitch": 7, "shifts": SHIFTS, "slant": 3}, None])
def test_a_run_file_holds_any_path(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = wobbly(astra_circle(TURN))
    np.savetxt("views.txt", table)
    settings = {"vectors": "views.txt"} if path is None else PLACED | CONE | path | {"angles": TURN}
    frames = seen(table).astype(np.float32)
    tv.reconstruct(frames, **KNOWN | settings, alpha=0.1, max_iter=2, output="run.tvrun")
    stored, made = (
        tv.load_run("run.tvrun").measurement,
        tv.prepare_scan(frames, **KNOWN | settings).measurement,
    )
    volume = np.random.default_rng(0).random(made.volume_shape)
    np.testing.assert_allclose(stored.operator.forward(volume), made.operator.forward(volume), atol=1e-8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2 3\n", "Line 1 of v.txt holds 3 numbers"),
        ("", "no table"),
        ("vZ,vY,vX,uZ,uY,uX,dZ,dY,dX,srcZ,srcY,srcX\n" + "1," * 12, "another order"),
        ("1 " * 12 + "\n" + "1 " * 11 + "nan", "Line 2 of v.txt holds 'nan'"),
    ],
)
def test_a_bad_file_of_vectors_is_named(text, words, tmp_path):
    (tmp_path / "v.txt").write_text(text)
    with pytest.raises(ScanError, match=words):
        read_vectors(tmp_path / "v.txt")


def test_vectors_that_cannot_be_are_refused(tmp_path):
    table = astra_circle(TURN)
    frames, flat, behind = seen(table), table.copy(), table.copy()
    flat[3, 9:], behind[5, 3:6] = flat[3, 6:9], 2 * behind[5, :3]
    for wrong, words in ((table[1:], "39 views in v.txt, but 40"), (flat, "view 3"), (behind, "view 5")):
        with pytest.raises(ValueError, match=words):
            prepared_with(wrong, frames, tmp_path / "v.txt")
    prepared, _ = prepared_with(table, frames, tmp_path / "v.txt", center=11)
    assert any("`center` has no effect" in note for note in prepared.notes)


@pytest.mark.parametrize("flags", ["--laminography=-20", "--beam cone --pitch 8 --views 90"])
def test_a_simulated_path_is_reconstructed_as_the_command_says(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "--size", "20", *flags.split(), "--noise", "none", "-o", "scan.npy"]) == 0
    advice = capsys.readouterr().err.split("Reconstruct it with:")[1].split()
    assert main(["reconstruct", "scan.npy", *advice, "--alpha", "0.01", "-o", "volume.npy"]) == 0
    volume, truth = np.load("volume.npy"), tv.shepp_logan((20, 20, 20))
    middle = volume[tuple(slice((size - 20) // 2, (size + 20) // 2) for size in volume.shape)]
    assert np.linalg.norm(middle - truth) < 0.25 * np.linalg.norm(truth)
