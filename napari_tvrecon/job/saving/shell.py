"""Words for a command line, quoted so that a shell passes them on unchanged."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN = set(range(32, 127)) - set(b"\"'$%`!")


def joined(words: Iterable[str], *, powershell: bool = os.name == "nt", printed: bool = False) -> str:
    """In a command that is to be `printed`, signs that would not reach the reader are given by number."""
    quoted, numbered = (_for_powershell, _powershell_codes) if powershell else (shlex.quote, _posix_codes)
    if powershell:
        # Before a closing quote, a backslash would escape it. Windows reads a slash alike.
        words = (re.sub(r"\\+$", "/", word) for word in words)
    return " ".join(
        numbered(word) if printed and _is_garbled(word, powershell) else quoted(word) for word in words
    )


def _is_garbled(word: str, powershell: bool) -> bool:
    """On Windows, a log is written in one code page and read in another, and only ASCII is safe."""
    is_log = sys.stderr is not None and not sys.stderr.isatty()
    encoding = "ascii" if powershell and is_log else getattr(sys.stderr, "encoding", None) or "utf-8"
    # In a message, backticks mark the name of a setting, and lines are joined.
    return bool(re.search("`.*`|[\n\r]", word)) or word.encode(encoding, "replace").decode(encoding) != word


def _powershell_codes(word: str) -> str:
    units = memoryview(word.encode("utf-16-le", "surrogatepass")).cast("H")
    return '"' + "".join(chr(unit) if unit in _PLAIN else f"$([char]{unit})" for unit in units) + '"'


def _posix_codes(word: str) -> str:
    text = "".join(
        chr(byte) if byte in _PLAIN else f"\\{byte:03o}" for byte in os.fsencode(word).replace(b"\\", b"\\\\")
    )
    return f"\"$(printf -- '{text}')\""


def _for_powershell(word: str) -> str:
    """Where it can, in a way that the Command Prompt reads alike, which knows no single quotes."""
    if re.fullmatch(r"-[a-z]|(--)?[A-Za-z][-\w.:=\\/]*", word, re.ASCII):
        return word
    # PowerShell also ends a string at a typographic quote.
    if word and not re.search(r'[$`%!"\u201c-\u201e]', word):
        return f'"{word}"'
    return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", word) + "'"
