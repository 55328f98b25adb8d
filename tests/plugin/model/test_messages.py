"""What the window says names no flag of the command line."""

import ast
from pathlib import Path

import pytest

import napari_tvrecon
from napari_tvrecon.plugin.model.tasks import for_window


def texts_in(file):
    """Its strings but for docstrings, with "x" for each value that is formatted in."""
    nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    formatted = [node for node in nodes if isinstance(node, ast.JoinedStr)]
    passed = {node.value for node in nodes if isinstance(node, ast.Expr)}
    passed |= {part for node in formatted for part in node.values}
    for node in formatted:
        yield "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values)
    yield from (str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in passed)


@pytest.mark.parametrize(
    "part", ["scan/prepare/**/*.py", "scan/priors/*.py", "job/tuning/*.py", "job/verdict.py"]
)
def test_flags_stand_only_in_brackets_that_the_window_drops(part):
    texts = [text for file in Path(napari_tvrecon.__file__).parent.glob(part) for text in texts_in(file)]
    assert texts and not [text for text in texts if " --" in for_window(text) or "(--" in for_window(text)]


def test_other_brackets_stay():
    text = "Bin (--bin auto, --slices A:B) or use slabs (-o NAME.zarr) within (-inf, 0) (see above)."
    assert for_window(text) == "Bin or use slabs within (-inf, 0) (see above)."
