"""One declaration gives a setting its flag, its keyword, its stored form and its row in the manual."""

import ast
import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.cli import build_parser
from napari_tvrecon.cli.options import given
from napari_tvrecon.inverse.solvers import DEFAULT_MAX_ITER, SOLVERS
from napari_tvrecon.inverse.solvers.run import DEFAULT_WITHIN
from napari_tvrecon.settings import BY_NAME, PrepareSettings, SolveChoices
from napari_tvrecon.settings.declaration import setting
from napari_tvrecon.settings.kinds import Switch
from scripts.write_settings import FILES

PACKAGE = Path(tv.__file__).parent


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_written_files_follow_the_declarations(path):
    assert path.read_text("utf-8") == FILES[path](), "Run scripts/settings."


@pytest.mark.parametrize(
    ("flags", "name", "value"),
    [
        ("--rows :-3", "rows", (None, -3)),
        ("--alpha auto", "alpha", None),
        ("--alpha QUICK", "alpha", "quick"),
        ("--lower none", "lower", None),
        ("--lower=-inf", "lower", -np.inf),
        ("--skip-views 17,3", "skip_views", (3, 17)),
        ("--skip-views none", "skip_views", ()),
        ("--shifts 1,2,3,4.5", "shifts", ((1, 2), (3, 4.5))),
        ("--rings", "rings", 11),
        ("--no-zingers", "zingers", 0),
        ("--no-flats", "use_flats", False),
        ("--no-flicker", "flicker", False),
        ("--axes cv", "axes", "crv"),
        ("--unit micron", "unit", "µm"),
        ("--memory 1.5GiB", "memory", 1.5 * 2**30),
        ("--shape 4x5", "shape", (4, 5)),
    ],
)
def test_a_flag_gives_its_value_which_survives_text_and_json(flags, name, value):
    arguments = given(build_parser().parse_args(["reconstruct", "scan", "-o", "out", *flags.split()]))
    declared = BY_NAME[name]
    assert arguments.keys() == {name, "output"} and declared.checked(arguments[name]) == value
    value = declared.checked(arguments[name])
    assert declared.checked(json.loads(json.dumps(value))) == value
    assert isinstance(value, bool) or declared.checked(declared.kind.text(value)) == value


def test_numpy_values_become_plain_ones():
    settings = PrepareSettings(
        angles=np.arange(3), bin=np.int64(2), center=np.float32(1.5), align=np.True_, shifts=np.ones((3, 2))
    )
    assert PrepareSettings(**json.loads(json.dumps(asdict(settings)))) == settings


def test_what_is_stored_without_a_setting_keeps_its_meaning():
    @dataclass(frozen=True)
    class Later(SolveChoices):
        polish: bool = setting(True, Switch(), "Polish", "Whether to polish.", group="Solving", before=False)

    assert Later().polish and not Later.from_stored(asdict(SolveChoices())).polish
    assert Later.declared()["polish"].flags == ("--no-polish",)
    with pytest.raises(ValueError, match="later release knows the setting polish"):
        SolveChoices.from_stored(asdict(Later()))


def test_the_declarations_agree_with_the_solvers():
    assert (SolveChoices().max_iter, SolveChoices().within) == (DEFAULT_MAX_ITER, DEFAULT_WITHIN)
    assert set(SOLVERS) <= set(re.findall(r"\w+", BY_NAME["solver"].sentence))


def test_only_the_command_names_flags_and_all_else_names_settings_that_exist():
    flags, mentioned = [], set()
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        for text in (text for text in texts if isinstance(text, str)):
            mentioned |= set(re.findall(r"\(`([a-z_0-9]+)[`=]", text))
            if (
                path.parent.name not in ("cli", "settings") and path.name != "repeat.py"
            ):  # that writes commands
                flags += re.findall(r"(?:^|[ (])(--[a-z][-a-z0-9]+|-o )", text)
    assert flags == []
    assert len(mentioned) > 20 and mentioned <= BY_NAME.keys()
