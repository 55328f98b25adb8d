"""Scanners that move the table: aside to widen the field, or up to lengthen it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import napari_tvrecon as tv
from napari_tvrecon.scan.io import read_scan
from tests import solids
from tests.scan.io.test_scanners import write

ANGLES, SOURCE, VOXEL = np.arange(40) * 9.0, 101, 0.1  # as in the files below, the source is 10.1 mm away
ROWS, COLUMNS, STEP = 24, 48, 14.4
BEADS = np.random.default_rng(0).uniform(-6, 6, (11, 2))
LONG = [((0, 1, 0), (24, 12, 15), 0.03)] + [
    ((z, *across), (2.5, 3, 3), 0.04) for z, across in zip(np.linspace(-17, 17, 11), BEADS, strict=True)
]
FILES = {
    "skyscan": {
        "Files=   12": "Files=40",
        "Rows=    6": "Rows=24",
        "=30.000": "=9",
        "line)=    3": "line)=12",
    }
    | {"50.500": "10.1", "202.000": "40.4", "Postalignment=1.50\n": "", "-0.25000": "0"},
    "phoenix": {
        "Images=12": "Images=40",
        "DimY=6": "DimY=24",
        "cy=2.5": "cy=11.5",
        "50.5": "10.1",
        "202.0": "40.4",
    },
}


def counts(integrals):
    return np.round(9000 * np.exp(-integrals)).astype("u2")


def moved(parts, by):
    return [(np.add(middle, by), axes, value) for middle, axes, value in parts]


def error(result, parts):
    """Against the solids on a grid about their middle."""
    grid = np.meshgrid(
        *((np.arange(2 * n) + 0.5) / 2 - n / 2 for n in result.volume.shape), indexing="ij", sparse=True
    )
    fine = sum(
        v * (sum(((g - c) / s) ** 2 for g, c, s in zip(grid, at, axes, strict=True)) <= 1)
        for at, axes, v in parts
    )
    truth = fine.reshape([size for n in result.volume.shape for size in (n, 2)]).mean(axis=(1, 3, 5))
    return np.linalg.norm(result.volume * VOXEL - truth) / np.linalg.norm(truth)


def write_set(folder, scanner, upwards=1, step=STEP, wander=0):
    """Three positions, each with the axis elsewhere on the detector."""
    files = []
    for number in range(3):
        parts = moved(LONG, ((1 - number) * step, wander * (number > 0), 0))
        frames = counts(solids.scan(ANGLES, parts, (ROWS, COLUMNS), center=22 + number, source=SOURCE))
        height = 20 + upwards * number * STEP * VOXEL
        changes = {
            "skyscan": {
                "scans=1": f"scans=3\nScanning position={height:.3f} mm",
                "=zähne_\n": f"=zähne_~{number:02}\n",
            },
            "phoenix": {"[Multiscan]\nActive=0": f"[Axis]\nYSample={height}\n[Multiscan]\nActive=1"},
        }[scanner]
        own = write(folder / f"zähne_{number + 1}", scanner, frames, **FILES[scanner] | changes).parent
        for path in list(own.iterdir()):
            name = path.name.replace("zähne", f"zähne_{number + 1}")
            sky = folder / path.name.replace("zähne_", f"zähne_~{number:02}")
            renamed = path.rename(sky if scanner == "skyscan" else own / name)
            files += [renamed] * (renamed.suffix != ".tif")
    if scanner == "skyscan":
        (folder / "zähne_.log").write_bytes(files[0].read_bytes())
    return files


@pytest.mark.parametrize(("scanner", "upwards", "wander"), [("skyscan", 1, 0), ("phoenix", -1, 1.5)])
def test_a_whole_set_is_one_volume_whichever_way_the_stage_counts(tmp_path, scanner, upwards, wander):
    write_set(tmp_path / "set", scanner, upwards, wander=wander)
    result = tv.reconstruct(tmp_path / "set", alpha=0.005, pad=0, pad_ends=False, output=tmp_path / "v.tif")
    assert result.volume.shape == (round(ROWS + 2 * STEP), COLUMNS, COLUMNS)
    assert error(result, LONG) < 0.1
    assert [note for note in result.notes if note.level == "warning"] == []
    assert_allclose(tv.read_image(tmp_path / "v.tif"), result.volume)


@pytest.mark.parametrize("scanner", FILES)
def test_one_position_is_an_ordinary_scan(tmp_path, scanner):
    files = write_set(tmp_path, scanner)
    for number, file in enumerate(files):
        scan = read_scan(file if scanner == "skyscan" else file.parent)
        assert not scan.positions and all(path.name.startswith(file.stem) for path in scan.frames.files)
        assert tv.prepare_scan(scan).settings.center == pytest.approx(22 + number, abs=0.2)
    for whole in (tmp_path, *tmp_path.glob("zähne_.log")):
        assert [each.path for each in read_scan(whole).positions] == files
        assert "the middle one of 3 positions" in read_scan(whole).notes[0]
    with pytest.raises(ValueError, match="open the parameter file of one"):
        tv.reconstruct(tmp_path, output=tmp_path / "v.zarr")
    with pytest.raises(ValueError, match="is an input"):
        tv.reconstruct(tmp_path, output=read_scan(files[0]).frames.files[0], overwrite=True)


def test_a_multiscan_whose_own_name_ends_in_a_number_finds_its_positions(tmp_path):
    for number in (1, 2):
        stated = {"[Multiscan]\nActive=0": f"[Axis]\nYSample={number}\n[Multiscan]\nActive=1"}
        folder = write(tmp_path / f"frog254_{number}", "phoenix", **stated).parent
        for path in list(folder.iterdir()):
            path.rename(folder / path.name.replace("zähne", folder.name))
    (tmp_path / "frog254.pca").write_bytes((folder / "frog254_2.pca").read_bytes())
    assert [each.path.stem for each in read_scan(tmp_path / "frog254.pca").positions] == [
        "frog254_1",
        "frog254_2",
    ]


def test_positions_that_do_not_fit_their_files_get_a_warning(tmp_path):
    write_set(tmp_path, "skyscan", step=STEP + 6)
    assert any("Look at the seams" in note for note in tv.reconstruct(tmp_path, fbp=True).notes)


@pytest.mark.parametrize(("aside", "is_calibrated"), [(-15, True), (15, False)])
def test_a_table_that_is_moved_aside_slants_the_detector(tmp_path, aside, is_calibrated):
    """The source stays opposite the detector's middle, and the object turns about an axis beside it."""
    wide = [((0, 2, 0), (9, 24, 30), 0.02), *(((0, *4 * (at - 1)), (3, 3, 3), 0.04) for at in BEADS / 1.5)]
    views = [
        solids.scan(
            [angle],
            moved(wide, aside * np.array([0, -np.sin(turn), np.cos(turn)])),
            (ROWS, COLUMNS),
            source=SOURCE,
            seed=seed,
        )
        for seed, (angle, turn) in enumerate(zip(ANGLES, np.radians(ANGLES), strict=True))
    ]
    stated = {
        "Value=1.5": f"Value={aside * is_calibrated}",
        "[CT]": f"[Axis]\nXSample={aside * VOXEL}\nXDetector=0\n[CT]\nType=16",
    }
    write(tmp_path, "phoenix", counts(np.concatenate(views)), **FILES["phoenix"] | stated)
    found = tv.prepare_scan(tmp_path, reverse=False).settings
    assert found.slant == pytest.approx(np.degrees(np.arctan(aside / SOURCE)), abs=0.01)
    assert found.center == pytest.approx(23.5 + aside, abs=0.3)
    # The volume's axes follow the ray through the axis, so the object appears turned by the slant.
    common = {"angles": ANGLES - found.slant, "alpha": 0.005, "pad_ends": False, "voxel_size": VOXEL}
    slanted, square = (
        error(tv.reconstruct(tmp_path, **common, reverse=False, slant=slant), wide) for slant in (None, 0)
    )
    assert slanted < min(0.1, 0.6 * square)
