"""Settings for other scans: from a run file, or in a TOML file that people can read and edit."""

import difflib
import re
import textwrap
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...common.notes import Note
from ...scan.io import Source
from ...scan.io.atomic import atomic_write
from ...scan.io.errors import reading
from ...scan.io.paths import expanded
from ...scan.io.text import read_text
from ...scan.prepare import listing_files
from ...settings import BY_NAME, PrepareSettings, SolveChoices
from ...settings.kinds import Switch
from ..recipes import ScanRecipe
from ..settings import SolveSettings
from .run_file import is_run_file, load_run

Given = Mapping[str, Any]  # settings by name; those that are absent have their defaults

# Numbers in these describe one scan's mounting and mishaps, even where a user has typed them in.
OF_ONE_SCAN = (
    *("center", "center_row", "tilt", "shifts"),
    *("i0", "flicker", "skip_views", "skip_flats", "skip_darks"),
)
_OF_ONE_CALL = ("output", "overwrite", "settings")
# In double quotes, TOML would read a tab into D:\tomo. We write only the escapes that this passes over.
_LONE_BACKSLASH = re.compile(r"""^\s*([\w-]+)\s*=\s*"(?:[^"\\\n]|\\[\\"]|\\[uU]\d)*+\\""", re.MULTILINE)
_HEADING = """\
# Settings of napari-tvrecon, under the keywords of tv.reconstruct.
# What is not set here is read from each scan's files, or found from its data.
"""


def asked_of(source: Source | None, preparation: PrepareSettings, solving: Given) -> dict[str, Any]:
    """What was asked for a scan, in a form that holds in any folder."""
    preparing = preparation.changed() | listing_files(preparation)
    return (source.changed() if source else {}) | preparing | dict(solving)


def unlike(settings: SolveSettings, suited: SolveSettings) -> dict[str, Any]:
    """What the user chose, as against the defaults that suit their data."""
    return {name: value for name, value in vars(settings).items() if value != getattr(suited, name)}


def for_others(given: Given) -> dict[str, Any]:
    """Less the numbers that hold for one scan only. A mend that is switched on or off stays so."""
    return {
        name: value for name, value in given.items() if name not in OF_ONE_SCAN or not value or value is True
    }


def with_stored(given: Given) -> tuple[dict[str, Any], tuple[Note, ...]]:
    """The given settings on top of those in the file that they name, and what there is to say of that."""
    own = {name: value for name, value in given.items() if name != "settings"}
    if (named := BY_NAME["settings"].checked(given.get("settings"))) is None:
        return own, ()
    path = expanded(named)
    stored = _of_run(path) if is_run_file(path) else _of_toml(path)
    taken = for_others(stored) if is_run_file(path) else stored
    left = stored.keys() - taken.keys() - own.keys()
    unused = {*own, *(SolveChoices.declared() if own.get("fbp") else ())}
    taken = {name: value for name, value in taken.items() if name not in unused}
    text = f"From {path.name}: {_names(taken) or 'no settings'}."
    text += f" Left out, since they hold for its own scan only: {_names(sorted(left))}." * bool(left)
    return taken | own, (Note(text, setting="settings"),)


def save_settings(path: Path, given: Given, *, overwrite: bool = False, inputs: Iterable[Path] = ()) -> None:
    """What holds for one scan only is written as a comment."""
    shared, lines = for_others(given), [_HEADING]
    for name, each in BY_NAME.items():
        if name in given and name not in _OF_ONE_CALL:
            entry = f"{name} = {_toml(given[name], name)}"
            entry = entry if name in shared else f"# Of one scan only: {entry}"
            lines.append(f"{textwrap.indent(textwrap.fill(each.sentence, 100), '# ')}\n{entry}\n")
    with atomic_write(path, overwrite=overwrite, inputs=inputs) as temporary:
        temporary.write_text("\n".join(lines), "utf-8")


def _of_run(path: Path) -> dict[str, Any]:
    run = load_run(path)
    if not isinstance(recipe := run.recipe, ScanRecipe):
        return run.requested.changed()
    solving = unlike(run.requested, SolveSettings().suited(recipe.detected))
    return asked_of(recipe.source, recipe.preparation, solving)


def _of_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, "settings file")
    with reading(path):  # the tolerant reading respells signs, which a path cannot bear
        exact = path.read_bytes().decode("utf-8-sig", "replace")
    if not text.strip():
        raise ValueError(f"{path.name} is empty. Save the settings again.")
    try:
        if lone := _LONE_BACKSLASH.search(text):
            raise ValueError(f"{lone[1]} has a backslash, so put it in single quotes, as in 'D:\\scans'.")
        is_odd = re.search("[\0\ufffd\xa0]", exact)  # another encoding, or spaces pasted from a page
        stored = tomllib.loads(re.sub("\r\n?", "\n", text if is_odd else exact))
        return dict(_checked(key, value) for key, value in stored.items())
    except tomllib.TOMLDecodeError as error:
        form = "Each line must be like alpha = 0.5 or rows = '10:20'."
        raise ValueError(f"{path.name} is no settings file: {error}. {form}") from None
    except ValueError as error:
        raise ValueError(f"In {path.name}: {error}") from None


def _checked(key: str, value: Any) -> tuple[str, Any]:
    name = key.lower().replace("-", "_")
    if name not in BY_NAME:
        hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, BY_NAME, 1))
        raise ValueError(f"There is no setting {key}.{hint}")
    if name in _OF_ONE_CALL:
        raise ValueError(f"`{name}` cannot stand in a settings file. Give it beside the file.")
    if value is True and not isinstance(BY_NAME[name].kind, Switch):  # which would pass for 1
        raise ValueError(f"{name} must be {BY_NAME[name].kind.what}, not true.")
    return name, BY_NAME[name].checked(value)


def _toml(value: Any, name: str) -> str:
    if isinstance(value, bool | int | float):
        return str(value).lower()
    if isinstance(value, tuple) and name in ("angles", "flicker"):  # lists that have no form as text
        return str(list(value))
    text = BY_NAME[name].kind.text(value).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(sign if sign.isprintable() else f"\\U{ord(sign):08x}" for sign in text) + '"'


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
