"""What MkDocs needs beyond docs/: the pages in the project's root, and a reference from the docstrings."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import napari_tvrecon as tv

ROOT = Path(__file__).resolve().parents[1]
_IN_THE_ROOT = ("README.md", "CHANGELOG.md", "CITATION.cff", "LICENSE")
_API = """\
# Python reference

[Python](python.md) shows these names at work, and [Settings](settings.md) lists the keywords in `**settings`.

"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    texts = {name: (ROOT / name).read_text("utf-8").replace("](docs/", "](") for name in _IN_THE_ROOT}
    texts["api.md"] = _API + "".join(
        f"::: {getattr(tv, name).__module__}.{name}\n\n" for name in sorted(tv.__all__, key=str.lower)
    )
    for place, text in texts.items():
        files.append(File.generated(config, place, content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """GitHub needs a bar in a table escaped even within code, where MkDocs would show the backslash."""
    return re.sub(r"`[^`\n]*`", lambda code: code[0].replace(r"\|", "|"), markdown)
