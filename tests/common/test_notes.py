"""Notes and errors name settings, and each front end words those in its own terms."""

import ast
from pathlib import Path

import pytest

import napari_tvrecon
from napari_tvrecon.cli import build_parser
from napari_tvrecon.cli.report import as_flag
from napari_tvrecon.common.notes import reworded, without_hints

PACKAGE = Path(napari_tvrecon.__file__).parent


def texts_in(file):
    """Its strings but for docstrings, with "X" for each value that is formatted in."""
    nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    formatted = [node for node in nodes if isinstance(node, ast.JoinedStr)]
    passed = {node.value for node in nodes if isinstance(node, ast.Expr)}
    passed |= {part for node in formatted for part in node.values}
    for node in formatted:
        yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
    yield from (str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in passed)


@pytest.fixture(scope="module")
def texts():
    return {file.relative_to(PACKAGE): list(texts_in(file)) for file in PACKAGE.rglob("*.py")}


def test_the_command_has_a_flag_for_every_setting_that_is_named(texts):
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags, named = {flag for command in commands for flag in command._option_string_actions}, set()
    for text in (text for strings in texts.values() for text in strings):
        reworded(text, lambda setting: named.add(as_flag(setting).split()[0]) or "")
    assert {"--center", "--no-flats"} <= named <= flags


def test_the_command_words_settings_as_flags():
    text = '`pad_ends` is idle. Bin (`bin="auto"`, `align=True`), or use none (`use_flats=False`), or `i0`.'
    worded = "--pad-ends is idle. Bin (--bin auto, --align), or use none (--no-flats), or --i0."
    assert reworded(text, as_flag) == worded


@pytest.mark.parametrize("text", ["my`center`.h5", "a `center`.h5", "`center`s", "`rm -r`", "(a, b)"])
def test_other_backticks_and_brackets_stay(text):
    assert reworded(text, as_flag) == without_hints(text) == text


def test_hints_can_be_dropped():
    text = 'Bin (`bin="auto"`, `slices`) within (-inf, 0) (`flip=False` keeps them).'
    assert without_hints(text) == "Bin within (-inf, 0) (`flip=False` keeps them)."
