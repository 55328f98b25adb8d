"""Every setting, declared once. Its flag, keyword, field, stored form and row in the manual come from that.

Nothing here imports NumPy, so that ``--help`` answers at once.
"""

import re
from collections.abc import Container

from .declaration import Setting, Settings
from .many import ManySettings
from .operators import ImageSettings, MatrixSettings
from .output import OutputSettings, SlabSettings, ValueSettings
from .preparing import PrepareSettings
from .reading import ReadSettings
from .simulating import ScanSettings
from .solving import SolveChoices

# What a job takes. A name that stands in two of these means the same in both, for another kind of data.
OF_A_JOB: tuple[type[Settings], ...] = (
    OutputSettings,
    ReadSettings,
    PrepareSettings,
    SolveChoices,
    SlabSettings,
    ManySettings,
    ImageSettings,
    MatrixSettings,
)


def settings_of(*owners: type[Settings], without: Container[str] = ()) -> list[Setting]:
    """Of a name that stands in several, the first counts."""
    found: dict[str, Setting] = {}
    for owner in owners:
        found |= {name: each for name, each in owner.declared().items() if name not in found}
    return [each for name, each in found.items() if name not in without]


BY_NAME = {each.name: each for each in settings_of(*OF_A_JOB)}


def annotation_of(name: str) -> str:
    """The type of a keyword, for whichever kind of data."""
    declared = [owner.declared()[name] for owner in OF_A_JOB if name in owner.declared()]
    words = [f'"{word}"' for each in declared for word in each.kind.words]
    types = [part for each in declared for part in re.split(r" \| (?![^\[]*\])", each.kind.annotation)]
    types += [f"Literal[{', '.join(words)}]"] if words and "str" not in types else []
    is_optional = any(each.default is None or None in each.kind.words.values() for each in declared)
    return " | ".join(dict.fromkeys([*types, *["None"] * is_optional]))
