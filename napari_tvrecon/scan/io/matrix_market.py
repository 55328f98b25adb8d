"""Matrix Market text, checked line by line before SciPy reads it.

SciPy stops a number at the first character that does not fit, and passes over the rest of its line.
"""

import codecs
import gzip
import io
import re
from pathlib import Path
from typing import Any

from ...common import memory
from .errors import ScanError, require_bytes

BYTES_PER_ENTRY = 40  # while a matrix is read and converted
_NUMBER = rb"(?i:-?+(?:(?:\d++\.?+\d*+|\.\d++)(?:e[-+]?+\d++)?+|nan|inf(?:inity)?+))"


def read(path: Path) -> Any:
    from scipy.io import mminfo, mmread  # slow to import

    is_packed = path.suffix.lower() == ".gz"
    text = _plain(gzip.decompress(path.read_bytes()) if is_packed else path.read_bytes())
    # As real numbers, since integers would lose any fraction or exponent.
    banner = re.sub(rb"(?i)(unsigned-)?integer", b"real", text[: text.index(b"\n") + 1])
    body = re.sub(rb"\A(?:[ \t]*(?:%.*)?\n)*", b"", text)
    _, _, entries, layout, field, _ = mminfo(io.BytesIO(banner + body))
    if not is_packed:
        require_bytes(path, entries // 2)
    memory.require_memory(BYTES_PER_ENTRY * entries, f"Reading {path.name}", "Use a smaller matrix.")
    _check_lines(path, body, 2 * (layout == "coordinate"), {"pattern": 0, "complex": 2}.get(field, 1))
    return mmread(io.BytesIO(banner + body), spmatrix=False)


def _plain(text: bytes) -> bytes:
    """Without what SciPy does not take: byte-order marks, other line ends and spaces, and plus signs."""
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = text.decode("utf-16").encode()
    for odd, usual in (("\r\n", "\n"), ("\r", "\n"), ("\xa0", " "), (" +", " "), ("\t+", " "), ("\n+", "\n")):
        text = text.replace(odd.encode(), usual.encode())
    return text.removeprefix(codecs.BOM_UTF8).strip() + b"\n"


def _check_lines(path: Path, body: bytes, indices: int, values: int) -> None:
    entry = rb"[ \t]++".join([rb"\d++"] * indices + [_NUMBER] * values)
    if odd := re.search(rb"\n(?![ \t]*+(?:" + entry + rb"[ \t]*+)?+\n)(.+)", body):
        parts = ["a row and a column"] * bool(indices) + ["one value"] * bool(values)
        raise ScanError(
            f"{path.name} has the line {odd[1][:60].decode(errors='replace')!r}, but its header calls for "
            f"{', then '.join(parts)}. Write numbers with decimal points, and spaces between them."
        )
