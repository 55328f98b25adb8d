"""The files that cannot read the declarations of settings for themselves. A test holds them up to date."""

from itertools import groupby
from pathlib import Path

from napari_tvrecon.settings import BY_NAME, OF_A_JOB, ScanSettings, Setting, annotation_of
from napari_tvrecon.settings.kinds import FilterWidth, Number, Switch

ROOT = Path(__file__).resolve().parents[1]

_INTRODUCTION = """\
# Settings

<!-- Written by scripts/settings from the declarations in napari_tvrecon/settings. -->

Each setting is a flag of the [command](command-line.md), a keyword of [`tv.reconstruct`](python.md) and a key
in a [run file](stored-files.md#run-files). Most are a field in the window. The last two groups are those of
`tvrecon simulate` and of the Projections page only.

- "auto" means that the value is read from the file, or else [found from the data](detection.md).
- Rows, columns, centres and frames are counted as in the file, from 0. A range `A:B` leaves out B.
- A keyword takes the flag's text too, so `rows=(10, 20)` and `rows="10:20"` are the same.
"""


def page() -> str:
    declared = dict.fromkeys(
        each for owner in (*OF_A_JOB, ScanSettings) for each in owner.declared().values()
    )
    order = list(dict.fromkeys(each.group for each in declared))
    lines = [_INTRODUCTION]
    for group, members in groupby(
        sorted(declared, key=lambda each: order.index(each.group)), lambda each: each.group
    ):
        lines += [f"## {group}\n", "| Setting | Flag | Keyword | Meaning |", "|---|---|---|---|"]
        lines += [
            f"| {each.label} | {_flags(each)} | `{each.name}` | {each.description} |" for each in members
        ]
        lines.append("")
    return "\n".join(lines)


def stub() -> str:
    keywords = "".join(
        f"    {name}: {annotation_of(name)} = {each.default!r},\n" for name, each in BY_NAME.items()
    )
    return (
        "# Written by scripts/settings from the declarations in napari_tvrecon/settings.\n"
        "from collections.abc import Sequence\n"
        "from os import PathLike\nfrom typing import Any, Literal\n\n"
        "from numpy.typing import ArrayLike, DTypeLike\n\n"
        "from .result import Reconstruction\n\n"
        "def reconstruct(\n    source: Any,\n    *,\n    denoise: bool = False,\n    quiet: bool = True,\n"
        f"{keywords}) -> Reconstruction | Any: ...  # a list, for many scans\n".replace("'", '"')
    )


def _flags(setting: Setting) -> str:
    kind, flag = setting.kind, setting.flags[-1]
    form = f"[{kind.form}]" if isinstance(kind, FilterWidth) else kind.form
    flags = [*setting.flags[:-1], f"{flag} {form}".strip().replace("|", r"\|")]
    has_off = (
        setting.default is None
        if isinstance(kind, Switch)
        else isinstance(kind, Number) and kind.off is not None
    )
    return ", ".join(f"`{each}`" for each in flags + [setting.flag_for(False)] * has_off)


FILES = {ROOT / "docs" / "settings.md": page, ROOT / "napari_tvrecon" / "job" / "call.pyi": stub}

if __name__ == "__main__":
    for path, text in FILES.items():
        path.write_text(text(), "utf-8")
