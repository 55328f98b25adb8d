"""Many scans under one set of settings."""

import csv
import tomllib

import numpy as np
import pytest
import tifffile

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.job.batch import Batch, is_batch
from napari_tvrecon.job.events import Iterate
from napari_tvrecon.job.saving.settings_file import save_settings, with_stored
from napari_tvrecon.settings import BY_NAME
from tests.scans import disc_image, projections, raw_scan, write_exchange, write_folder

ANGLES = np.arange(0, 180, 4.0)
CENTRES = {"a": 21.0, "b": 23.5, "c": 26.0}


def write(path, center):
    path.parent.mkdir(exist_ok=True)
    return write_exchange(path, *raw_scan(projections(ANGLES, center=center, scale=0.8)), ANGLES)


@pytest.fixture
def scans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [write(tmp_path / f"{name}.h5", center).name for name, center in CENTRES.items()]


def table(folder="out"):
    with open(f"{folder}/verdicts.csv", encoding="utf-8-sig") as file:  # noqa: PTH123
        return {row["output"]: row for row in csv.DictReader(file)}


def is_the_object(path):
    truth = disc_image(48, scale=0.8)
    return np.linalg.norm(tifffile.imread(path)[-1] - truth) < 0.2 * np.linalg.norm(truth)


def test_each_scan_has_its_own_centre_and_a_bad_one_ends_nothing(scans, tmp_path, capfd):
    (tmp_path / "=bad.h5").write_bytes((tmp_path / "a.h5").read_bytes()[:900])
    assert main(["reconstruct", scans[0], "=bad.h5", *scans[1:], "--alpha", "0.01", "-o", "out"]) == 1
    rows = table()
    assert rows["'=bad.tif"]["verdict"] == "error" and "truncated" in rows["'=bad.tif"]["remarks"]
    for name, center in CENTRES.items():
        assert rows[f"{name}.tif"]["verdict"] == "good" and is_the_object(f"out/{name}.tif")
        assert float(rows[f"{name}.tif"]["center"]) == pytest.approx(center, abs=0.2)
    assert "=bad.tif  error" in capfd.readouterr().err


def test_a_second_call_does_only_the_rest_and_passes_off_no_other_settings(scans, tmp_path):
    tv.reconstruct(scans[:2], output="out", alpha=0.01)
    (tmp_path / "out/b.tif").unlink()
    stamp = (tmp_path / "out/a.tif").stat().st_mtime_ns
    assert [one.skipped for one in tv.reconstruct(scans, output="out", alpha="0.01")] == [True, False, False]
    with pytest.warns(UserWarning, match="other settings"):
        assert [one.verdict for one in tv.reconstruct(scans[:1], output="out", alpha=0.02)] == ["error"]
    assert (tmp_path / "out/a.tif").stat().st_mtime_ns == stamp and table()["a.tif"]["alpha"] == "0.01"
    tv.reconstruct(scans[:1], output="out", alpha=0.02, overwrite=True)
    assert [row["alpha"] for row in table().values()] == ["0.02", "0.01", "0.01"]


def test_a_stopped_scan_is_carried_on_from_its_checkpoint(scans, tmp_path):
    def stop_early(job):
        for event in job.events():
            if isinstance(event, Iterate) and event.state.iteration == 3:
                job.stop()

    given = {"output": "out", "alpha": 0.01}
    assert [one.verdict for one in Batch(scans, given, print).outcomes(stop_early)] == ["unfinished"]
    first, *_ = outcomes = tv.reconstruct(scans, **given)
    assert "from iteration 3" in first.notes and {one.verdict for one in outcomes} == {"good"}
    assert is_the_object("out/a.tif") and not list(tmp_path.glob("out/*.tvrun"))


def test_scans_of_one_name_never_share_an_output(scans, tmp_path):
    paths = [write(tmp_path / day / "scan.h5", 23) for day in ("monday", "tuesday", "friday")]
    quick = {"output": "out/{name}.npy", "fbp": True}
    assert [one.output for one in tv.reconstruct(paths[:1], **quick)] == ["scan.npy"]
    assert [one.output for one in tv.reconstruct(paths[1:2], **quick)] == ["tuesday_scan.npy"]
    assert [(one.output, one.skipped) for one in tv.reconstruct(paths, **quick)] == [
        ("scan.npy", True),
        ("tuesday_scan.npy", True),
        ("friday_scan.npy", False),
    ]


def test_a_list_of_frames_is_still_one_scan(scans, tmp_path):
    frames = sorted(write_folder(tmp_path / "frames", np.ones((3, 4, 5), np.uint16)).iterdir())
    assert not any(is_batch(frames, output) for output in (None, "volume.tif", "slices/", "big.zarr/"))
    assert is_batch(scans, "out/") and is_batch(scans, "alpha-0.5") and is_batch(frames, "out/{name}.tif")
    for output in ("volume.tif", None):
        with pytest.raises(ValueError, match="Several scans need a folder"):
            tv.reconstruct([tmp_path, tmp_path / "frames"], output=output)
    with pytest.raises(ValueError, match="Several scans need a folder"):
        tv.reconstruct(scans, output="volume.tif")


@pytest.mark.parametrize("typed", [{}, {"center": 21.0, "skip_views": [3]}])
def test_a_run_lends_its_settings_but_not_its_centre(scans, typed):
    tv.reconstruct("a.h5", output="a.tvrun", alpha=0.01, rows="2:4", zingers=0, **typed)
    assert with_stored({"settings": "a.tvrun", "rows": "3:4"})[0] == {
        "alpha": 0.01,
        "rows": "3:4",
        "zingers": 0,
    }
    assert main(["reconstruct", *scans[1:], "--settings", "a.tvrun", "-o", "out"]) == 0
    assert tifffile.imread("out/c.tif").shape == (2, 48, 48) and is_the_object("out/c.tif")


def test_settings_survive_their_file(tmp_path):
    given = {"alpha": 1e-7, "lower": None, "upper": np.inf, "rows": (None, -3), "angles": (0.0, 1.5)}
    given |= {"flats": 'C:\\m²\\"a"\n\x7f😀\nalpha = 1', "unit": "µm", "flicker": False, "skip_views": ()}
    save_settings(path := tmp_path / "s.toml", given | {"center": 20.5, "output": "x.tif"})
    assert with_stored({"settings": path})[0] == given
    text = path.read_text("utf-8")
    assert tomllib.loads(text)["rows"] == ":-3" and "# Of one scan only: center = 20.5" in text
    assert BY_NAME["alpha"].sentence[:40] in text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_settings_file_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "s.toml").write_text("Max-Iter = 5\r\nunit = 'µm'\r\ncenter = 3", encoding)
    assert with_stored({"settings": path})[0] == {"max_iter": 5, "unit": "µm", "center": 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alhpa = 1", "no setting alhpa. Did you mean alpha"),
        ("alpha = 0,5", "line 1"),
        ("", "is empty"),
        ("alpha = -1", "In s.toml: alpha"),
        ("alpha = true", "In s.toml: alpha"),
        (r'flats = "D:\tomo\flats"', "flats has a backslash, so put it in single quotes"),
        (r'darks = "\\nas\darks\"', "darks has a backslash"),
        ("overwrite = true", "cannot stand in a settings file"),
    ],
)
def test_a_bad_settings_file_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        tv.reconstruct("scan.h5", settings=tmp_path / "s.toml")
