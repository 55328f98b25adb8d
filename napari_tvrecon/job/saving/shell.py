"""Words for a command line, quoted so that a shell passes them on unchanged."""

import os
import re
import shlex
from collections.abc import Iterable


def joined(words: Iterable[str], *, powershell: bool = os.name == "nt") -> str:
    return " ".join(map(_for_powershell if powershell else shlex.quote, words))


def _for_powershell(word: str) -> str:
    """Where it can, in a way that the Command Prompt reads alike, which knows no single quotes."""
    if re.fullmatch(r"-[a-z]|(--)?[A-Za-z][-\w.:=\\/]*", word, re.ASCII):
        return word
    # PowerShell also ends a string at a typographic quote.
    if word and not re.search(r'[$`%!"\u201c-\u201e]|\\$', word):
        return f'"{word}"'
    return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", word) + "'"
