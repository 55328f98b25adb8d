import h5py
import numpy as np
import pytest
import tifffile
from scipy import io
from scipy.io import savemat

from napari_tvrecon.scan.io import ScanError, read_scan
from napari_tvrecon.scan.io.angles import read_angles
from napari_tvrecon.scan.prepare import prepare_scan
from tests.scans import projections, write_folder

ANGLES = [-12.5, 0.0, 7.25, 7.25, 3.0, 725.5]
DOTS = [str(angle) for angle in ANGLES]
COMMAS = [text.replace(".", ",") for text in DOTS]


def lines(pattern, cells=DOTS):
    return "".join(pattern.format(i=index, a=cell) + "\n" for index, cell in enumerate(cells))


def read(tmp_path, text, encoding="utf-8", name="list.txt"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_angles(tmp_path / name)


FORMS = {
    "column": lines("{a}"),
    "crlf": lines("{a}\r"),
    "cr": "\r".join(DOTS),
    "blank lines and padding": "\n\n" + lines("  {a}\t\n"),
    "title": "Scan 12 of 3 March\n\n" + lines("{a}"),
    "title with a comma": "Tooth, second try\nangle\n" + lines("{a}", COMMAS),
    "comments": "# 6 views\n" + lines("{a}  # ok") + "% end\n",
    "footer": lines("{a}") + "End of 6 views\n",
    "total": "file,angle\n" + lines("p{i}.tif,{a}") + "Total,730.5\n",
    "index and comma": lines("{i},{a}"),
    "index and space": lines("{i}   {a}"),
    "index last": lines("{a}\t{i}"),
    "pandas": ",theta\n" + lines("{i},{a}"),
    "quoted": '"n","angle"\n' + lines('"{i}","{a}"'),
    "quoted decimal commas": lines('{i},"{a}"', COMMAS),
    "file names": lines("frame_{i}.tif {a}"),
    "named among others": "time,angle,current\n" + lines("1{i}.5,{a},30{i}.{i}"),
    "row of commas": ",".join(DOTS),
    "row of spaces": " ".join(DOTS),
    "labelled row": "angles," + ",".join(DOTS),
    "row under indices": "0,1,2,3,4,5\n" + ",".join(DOTS),
    "printed list": str(ANGLES),
    "wrapped row": " ".join(DOTS[:4]) + "\n" + " ".join(DOTS[4:]),
    "decimal commas": lines("{a}", COMMAS),
    "decimal commas in a row": " ".join(COMMAS),
    "semicolons": "sep=;\nNr;Winkel\n" + lines("{i};{a};", COMMAS) + ";;\n",
    "row of semicolons": ";".join(COMMAS),
    "tabs and decimal commas": lines("{i}\t{a}", COMMAS),
    "trailing commas": lines("{a},"),
    "degree signs": lines("{a}°"),
    "unit words": lines("{a} deg"),
    "true minus": lines("{a}").replace("-", "−"),
    "exponents": "\n".join(f"{angle:+.6E}" for angle in ANGLES),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_angles(tmp_path, form):
    assert read(tmp_path, FORMS[form]).values.tolist() == ANGLES


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_every_encoding_gives_the_same_angles(tmp_path, encoding):
    angles = read(tmp_path, lines("{a}°\r", COMMAS), encoding)
    assert (angles.values.tolist(), angles.unit) == (ANGLES, "deg")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,0\n1,45\n2,90\n3,135\n", [0, 45, 90, 135]),
        ("0,5\n1,5\n2,5\n3,5\n", [0.5, 1.5, 2.5, 3.5]),
        ("0\n0,5\n1\n1,5\n", [0, 0.5, 1, 1.5]),
        ("0,00\n1,00\n2,00\n", [0, 1, 2]),
        ("1,0\n2,1\n3,2\n", [0, 1, 2]),
        ("0,45,90,135", [0, 45, 90, 135]),
        ("index,angle\n0,5\n1,5\n2,5\n3,7\n", [5, 5, 5, 7]),
        ("angle,index\n0,0\n45,1\n90,2\n", [0, 45, 90]),
    ],
)
def test_a_comma_between_whole_numbers_is_judged_by_the_whole_file(tmp_path, text, expected):
    assert read(tmp_path, text).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("theta (rad)\n0\n1\n", "a.txt", "rad"),
        ("# in degrees\n0\n1\n", "a.txt", "deg"),
        ("0 rad\n1 rad\n", "a.txt", "rad"),
        ("0\n1\n", "angles_rad.txt", "rad"),
        ("Radiography, graded\n0\n1\n", "a.txt", None),
        ("angle_rad,angle_deg\n0.0,0.0\n0.5,28.6\n0.7,40.1\n", "a.csv", "deg"),
    ],
)
def test_the_unit_comes_from_labels(tmp_path, text, name, unit):
    assert read(tmp_path, text, name=name).unit == unit


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no angles"),
        ("angle\n", "holds no angles"),
        ("0\n1\noops\n3\n", "Line 3 .* 'oops'"),
        ("NaN\n1\n2\n", "Line 1 .* 'NaN'"),
        ("(1.5)\n1\n2\n", "Line 1"),
        ("0,1.5\n1\n2,3.5\n", "Line 2"),
        ("1.5,7.5\n9.5,2.5\n3.5,4.5\n", "unclear which"),
        ("index,angle\n0,\n1,\n2,\n", "indices, but no angles"),
        ("PK\3\4\0\0 and the rest of a spreadsheet", "not a text file"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(ScanError, match=message):
        read(tmp_path, text)


def test_angles_from_npy(tmp_path):
    np.save(tmp_path / "theta.npy", ANGLES)
    assert read_angles(tmp_path / "theta.npy").values.tolist() == ANGLES


@pytest.mark.parametrize(
    "line",
    [
        "10:15:0{0}  Projection: {0}  angle: {1}  monitor: 4871",
        "Sun Feb 10 00:22:0{0} 2019,Projection:  {0},angle:{1},Monitor 3 before: 4577",
        "view {0}; Angle (deg) = {2}; 17",
    ],
)
def test_a_log_gives_each_view_its_last_angle(tmp_path, line):
    taken = [(0, 0.0), (1, 0.5), (1, 0.95), (3, -2.25), (2, 1.9)]
    lines = [line.format(view, angle, str(angle).replace(".", ",")) for view, angle in taken]
    log = tmp_path / "run 17.log"
    log.write_text("\n".join(["Start angle: 5", *lines[:2], "10:15:09 beam off for 20 s", *lines[2:]]))
    assert read_angles(log).values.tolist() == [0, 0.95, 1.9, -2.25]
    assert read_scan(write_folder(tmp_path, np.ones((4, 2, 5), "u2"))).angles == log
    log.write_text("\n".join([*lines, line.format(4, "nan", "nan")]))
    with pytest.raises(ScanError, match=r"Line 6 of run 17\.log"):
        read_angles(log)


@pytest.mark.parametrize("name", ["tilts.mat", "cube_angles.npy"])
def test_angles_in_a_second_array_file(tmp_path, name):
    savemat(tmp_path / "cube.mat", {"cube": np.ones((4, 5, 6))})
    if name.endswith(".mat"):
        savemat(tmp_path / name, {"theta": [[1.5], [2], [4], [7]], "dose": [1, 2, 3, 4], "kV": 200})
    else:
        np.save(tmp_path / name, [1.5, 2, 4, 7])
    assert read_angles(read_scan(tmp_path).angles).values.tolist() == [1.5, 2, 4, 7]
    with pytest.raises(ScanError, match="no list of numbers"):
        read_angles(tmp_path / "cube.mat")


@pytest.mark.parametrize("kind", ["mat", "npy", "txt", "own.mat", "own.h5"])
@pytest.mark.parametrize("wobble", [0, 0.4])
def test_of_three_euler_angles_the_one_that_sweeps_counts(tmp_path, kind, wobble):
    tilts = np.arange(-60, 61, 10.0)
    table = np.stack([wobble * np.sin(tilts), tilts, -wobble * np.cos(tilts)], axis=1)
    views, path = projections(tilts, 5), tmp_path / f"euler.{kind}"
    if kind.endswith("mat"):
        io.savemat(
            path, {"angles": table.T if wobble else table, **({"stack": views} if "own" in kind else {})}
        )
    elif kind == "own.h5":
        with h5py.File(path, "w") as file:
            file.update(euler_angles=table, stack=views)
    else:
        (np.save if kind == "npy" else np.savetxt)(path, table)
    known = {"axes": "vrc", "center": 23.5, "tilt": 0}
    result = prepare_scan(path, **known) if "own" in kind else prepare_scan(views, angles=path, **known)
    np.testing.assert_allclose(result.measurement.geometry.angles_deg, tilts)
    assert any("are not used" in note for note in result.notes) == bool(wobble)


def test_a_damaged_first_row_is_not_taken_for_a_title(tmp_path):
    (tmp_path / "a.csv").write_text("phi,theta,psi\n0,about -60.5,0\n0,-50.5,0\n0,-40.5,0\n0,-30.5,0\n")
    with pytest.raises(ScanError, match=r"Line 2 of a\.csv holds 'about"):
        read_angles(tmp_path / "a.csv")


def test_euler_angles_of_two_axes_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", [(90 * (view > 5), 10 * view, 0) for view in range(12)])
    with pytest.raises(ScanError, match="not just one of them sweeps"):
        read_angles(tmp_path / "a.npy")


@pytest.mark.parametrize(("listed", "is_taken"), [(5, True), (7, False)])
def test_a_list_among_several_folders_belongs_to_those_of_its_length(tmp_path, listed, is_taken):
    for name in ("one", "another"):
        (tmp_path / name).mkdir()
    for number in range(5):
        tifffile.imwrite(tmp_path / "one" / f"p{number}.tif", np.ones((4, 6), "u2"))
    np.savetxt(tmp_path / "angles.txt", np.arange(listed) * 20)
    assert (read_scan(tmp_path / "one").angles is not None) == is_taken
