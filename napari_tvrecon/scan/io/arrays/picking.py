"""Making a scan of the named arrays in a file whose layout is unknown."""

import re

from .. import names
from ..angles import euler
from ..errors import ScanError, UnknownLayoutError
from ..frames import Frames
from ..scan import Arrays, Scan


def pick(arrays: Arrays, data: str | None) -> Scan:
    """Take the named projections, or else the only candidate, with the arrays that plainly go with them."""
    tables = [name for name, shape in arrays.shapes.items() if euler.is_table(shape)]
    tables = [name for name in tables if names.names_angles(_last_part(name))]
    images = [name for name, shape in arrays.shapes.items() if len(shape) <= 3 and _long_sides(shape) >= 2]
    images = [name for name in images if name not in tables]
    if not images:
        raise ScanError(f"{arrays.path.name} holds no array that could be a sinogram or a stack of images.")
    notes = []
    if data is None:
        plain = [name for name in images if not names.role(_words(name))]
        named = [name for name in plain if names.names_data(_words(name))] or plain
        if len(named) != 1:
            raise UnknownLayoutError(arrays.path, arrays.shapes)
        data = named[0]
    data = arrays.require(data)
    frames = arrays.frames(data)
    notes.append(f"The projections are the array {data}.")

    stacks: dict[str, Frames] = {}
    for kind in ("flats", "darks"):
        found = [name for name in images if names.role(_words(name) - _words(data)) == kind]
        if len(found) == 1:
            stacks[kind] = arrays.frames(found[0])
            notes.append(f"The {kind} are the array {found[0]}.")

    vectors = [name for name, shape in arrays.shapes.items() if _long_sides(shape) == 1] + tables
    fitting = [name for name in vectors if max(arrays.shapes[name]) in frames.shape]
    named = [name for name in vectors if names.names_angles(_last_part(name))]
    candidates = [name for name in named if name in fitting] or named or fitting
    angles = None
    if len(candidates) == 1:
        angles = arrays.angles(candidates[0])
        notes.append(f"The angles are the array {candidates[0]}.")
    return Scan(frames, stacks.get("flats"), stacks.get("darks"), angles=angles, notes=tuple(notes))


def _long_sides(shape: tuple[int, ...]) -> int:
    return sum(side > 1 for side in shape)


def _last_part(name: str) -> str:
    return re.split(r"[/.]", name)[-1]


def _words(name: str) -> set[str]:
    return names.words(" ".join(re.split(r"[/.]", name)[-2:]))
