"""Numbers as people type and read them."""

import re

import numpy as np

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
    is_plain = not value or 1e-3 <= abs(value) < 1e6
    return repr(float(value)).removesuffix(".0") if is_plain else with_exponent(value)


def with_exponent(value: float) -> str:
    """Such as 2.5e7."""
    return np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
