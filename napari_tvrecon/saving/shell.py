"""Words for a command line, quoted so that a shell passes them on unchanged."""

import os
import re
import shlex
from collections.abc import Iterable


def joined(words: Iterable[str], *, powershell: bool = os.name == "nt") -> str:
    return " ".join(map(_for_powershell if powershell else shlex.quote, words))


def _for_powershell(word: str) -> str:
    if re.fullmatch(r"[-A-Za-z]+", word):
        return word
    # PowerShell also ends a string at a typographic quote.
    return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", word) + "'"
