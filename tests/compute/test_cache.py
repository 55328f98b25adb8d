"""Stored machine code must never outlive the sources that it was compiled from."""

import ast
import errno
import os
import shutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

import napari_tvrecon
from napari_tvrecon.compute.jit import kernel, kernel_sources, part_of

PACKAGE = Path(napari_tvrecon.__file__).parent


def test_a_kernel_is_compiled_anew_when_a_helper_or_compute_changes(tmp_path):
    package = tmp_path / "napari_tvrecon"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__", "plugin"))
    (package / "trial").mkdir()
    helper = "from ..compute.jit import inlined\n@inlined\ndef helper(): return {}\n"
    (package / "trial/main.py").write_text(
        "from ..compute.jit import kernel\nfrom ..compute.shuffles import BLOCK\nfrom .helper import helper\n"
        "@kernel\ndef main(): return helper() + BLOCK\n"
        "print(main(), 'stored' if main.stats.cache_hits else 'compiled')\n"
    )

    def run():
        # Numba's own defaults, and no bytecode, which Python would keep for a change within one second.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        command = [sys.executable, "-B", "-c", "import napari_tvrecon.trial.main"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    (package / "trial/helper.py").write_text(helper.format(100))
    assert [run(), run()] == ["108 compiled", "108 stored"]
    (package / "trial/helper.py").write_text(helper.format(200))
    assert run() == "208 compiled"
    with (package / "compute/shuffles.py").open("a") as file:
        file.write("BLOCK = 9\n")
    assert run() == "209 compiled"


def names_compiled_in(tree):
    for function in ast.walk(tree):
        if {"kernel", "inlined"} & set(map(ast.unparse, getattr(function, "decorator_list", ()))):
            nodes = (node for statement in function.body for node in ast.walk(statement))
            yield from (node.id for node in nodes if isinstance(node, ast.Name))


def test_kernels_take_code_and_constants_only_from_the_files_that_key_their_cache():
    checked = 0
    for path in PACKAGE.rglob("*.py"):
        if "@kernel" not in (text := path.read_text(encoding="utf-8")) and "@inlined" not in text:
            continue
        tree, parts = ast.parse(text), path.relative_to(PACKAGE.parent).parts
        used, sources = set(names_compiled_in(tree)), kernel_sources(part_of(".".join(parts)))
        for line in (node for node in tree.body if isinstance(node, ast.ImportFrom) and node.level):
            module = resolve_name("." * line.level + (line.module or ""), ".".join(parts[:-1]))
            origin = PACKAGE.parent.joinpath(*module.split("."))
            for name in used.intersection(alias.asname or alias.name for alias in line.names):
                checked += 1
                assert (origin / name if origin.is_dir() else origin).with_suffix(".py") in sources, (
                    path,
                    name,
                )
    assert checked > 50


@pytest.mark.parametrize("step", ["_load_index", "_save_index", "_save_data"])
@pytest.mark.parametrize("number", [errno.ENOENT, errno.ENOSPC], ids=["long path", "full disk"])
def test_a_kernel_runs_though_its_code_cannot_be_stored(monkeypatch, tmp_path, step, number):
    failures = []

    def fail(*_):
        failures.append(step)
        raise OSError(number, os.strerror(number))

    def double(value):
        return 2 * value

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(IndexDataCacheFile, step, fail)
    assert kernel(double)(21) == 42
    assert failures
