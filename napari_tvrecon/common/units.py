"""Units of length and angle, however a file spells them."""

import re
import unicodedata

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "Å": 1e-10}
_SPELLINGS = {
    "m": "m|met(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "µm": r"[uμ]m|\\u00b5m|microns?|micromet(er|re)s?",
    "nm": "nm|nanomet(er|re)s?",
    "Å": r"[aå]|\\u(00c5|212b)|[aå]ngstr[oö]ms?",
}


def length_unit(text: str | None) -> str | None:
    """The key of `METRES` that this spelling means, if any."""
    spelling = unicodedata.normalize("NFKC", text or "").strip().lower()
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, spelling)), None)


def convert(length: float, unit: str | None, to: str | None) -> float:
    if unit is None or to is None or unit == to:
        return length
    return float(f"{length * METRES[unit] / METRES[to]:.12g}")


def angle_unit(text: str | None) -> str | None:
    """The unit that a label such as ``theta (rad)`` or ``anglesDeg`` names: "deg", "rad" or None."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+|[°º˚]", text or "")}
    degrees = words & {"deg", "degs", "degree", "degrees", "grad", "°", "º", "˚"}
    radians = words & {"rad", "rads", "radian", "radians"}
    return None if bool(degrees) == bool(radians) else "deg" if degrees else "rad"
