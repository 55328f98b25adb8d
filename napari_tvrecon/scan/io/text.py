"""Text files, in whichever encoding they were saved."""

import codecs
import unicodedata
from pathlib import Path

from .errors import ScanError, reading

MAX_BYTES = 8 * 2**20  # a larger file is data, not a list of angles or of parameters
NUMBER = r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][+-]?\d+)?"  # with a decimal point or comma

_START = 2**14  # bytes: enough for the marks by which a format is known
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "º": "°", "˚": "°", "\ufeff": "", "\u200b": "", "\x1a": ""})


def read_text(path: Path, what: str) -> str:
    """`what` the file should be, such as "list of angles", goes into the messages."""
    with reading(path):
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            path.stat()
            raise ScanError(f"{path.name} is no {what}: give a text file of at most 8 MiB.")
        text = _decode(path.read_bytes())
    if "\0" in text:
        raise ScanError(f"{path.name} is not a text file. Save the {what} as plain text.")
    return text


def start_of(path: Path) -> str:
    """Enough of a file to tell its kind, or nothing if it cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return _decode(file.read(_START))
    except OSError:
        return ""


def plain(text: str) -> str:
    """With one spelling for characters that look alike."""
    return unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))


def value(number: str) -> float:
    return float(number.replace(",", "."))


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = content.decode("utf-32", "replace")
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    elif content.rstrip(b"\0").count(0) > len(content.rstrip(b"\0")) / 4:  # UTF-16 without its mark
        text = content.decode(
            "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le", "replace"
        )
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            # Digits are the same in every code page, and only the Mac's puts the degree sign elsewhere.
            text = content.decode("mac-roman" if b"\xa1" in content else "cp1252", "replace")
    return plain(text.rstrip("\0"))
