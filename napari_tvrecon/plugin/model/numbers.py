"""Numbers as people type and read them."""

import re

from ...common import checks


def parse_number(name: str, text: str) -> float | None:
    """A number as people type it, such as 1e-4 or 0,5. Nothing typed is None."""
    text = text.strip().replace("−", "-")
    if not text:
        return None
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(
            f"{name}: the comma in {text!r} can be read in two ways. Use a point, or leave it out."
        )
    return checks.number(name, text if "." in text or text.count(",") > 1 else text.replace(",", "."))


def format_number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    if value and not 1e-3 <= abs(value) < 1e6:
        text = min(
            (f"{value:.{digits}e}" for digits in range(17) if float(f"{value:.{digits}e}") == value), key=len
        )
        return re.sub(r"e\+?(-?)0*", r"e\1", text)
    return repr(float(value)).removesuffix(".0")


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
