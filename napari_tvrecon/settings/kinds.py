"""The kinds of value that settings take: how each is checked, read from text and written as text."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from ..common import scalars, units

Ends = tuple[int | None, int | None]  # a start and a stop, as in a Python slice


class Kind:
    """`form` stands for a value in a usage line. Each of `words` stands for the value beside it."""

    annotation = "str"  # of the keyword
    what = "text"  # as in "… is not text"
    form = "NAME"
    words: Mapping[str, Any] = {}

    def __init__(self, form: str = "", words: Mapping[str, Any] | None = None) -> None:
        self.words = words or self.words
        self.form = "|".join([form or self.form, *self.words])

    def parse(self, text: str) -> Any:
        if (word := text.strip().lower()) in self.words:
            return self.words[word]
        try:
            return self._parse(text)
        except ValueError:
            choices = " nor ".join([self.what, *map(repr, self.words)])
            raise ValueError(f"{text!r} is {'neither' if self.words else 'not'} {choices}") from None

    def text(self, value: Any) -> str:
        """What `parse` reads back as this value."""
        return next((word for word, meant in self.words.items() if meant == value), None) or self._text(value)

    def checked(self, name: str, value: Any) -> Any:
        try:
            value = self.parse(value) if isinstance(value, str) else value
        except ValueError as error:
            raise ValueError(f"{name}: {error}.") from None
        if (value is None or isinstance(value, str)) and value in self.words.values():
            return value
        return self._checked(name, value)

    def _parse(self, text: str) -> Any:
        return text

    def _text(self, value: Any) -> str:
        return str(value)

    def _checked(self, name: str, value: Any) -> Any:
        raise NotImplementedError

    def _refusal(self, name: str, value: Any) -> ValueError:
        return ValueError(f"{name} must be {self.what}, not {value!r}.")


class Text(Kind):
    def _checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike):
            raise self._refusal(name, value)
        return os.fspath(value)


class File(Text):
    annotation, what = "str | PathLike[str]", "a name or a path"


class ImageFile(File):
    """A job takes an array in its place, too."""

    annotation = "str | PathLike[str] | ArrayLike"


class Switch(Kind):
    """`on` and `off` name its two states, where there is a third that leaves it to the data."""

    annotation, what = "bool", "True or False"
    form = ""

    def __init__(self, on: str = "on", off: str = "off") -> None:
        self.labels = {True: on, False: off}

    def _checked(self, name: str, value: Any) -> Any:
        if _is_many(value) or value not in (True, False):
            raise self._refusal(name, value)
        return bool(value)


class Levels(Switch):
    """A switch that may also hold the numbers that switching it on would find."""

    annotation = "bool | ArrayLike"

    def _checked(self, name: str, value: Any) -> Any:
        return _numbers(name, value) if _is_many(value) else super()._checked(name, value)


class Choice(Kind):
    """One of some words. A mapping gives each its label in the window."""

    def __init__(self, options: Mapping[str, str] | Iterable[str]) -> None:
        self.labels = dict(options) if isinstance(options, Mapping) else {word: word for word in options}
        super().__init__("|".join(self.labels))
        self.annotation = "Literal[{}]".format(", ".join(f'"{word}"' for word in self.labels))
        self.what = f"one of {', '.join(self.labels)}"

    def _checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, str) or value not in self.labels:
            raise self._refusal(name, value)
        return value


class LengthUnit(Choice):
    def __init__(self) -> None:
        super().__init__(list(units.METRES))
        self.form, self.annotation = "m|cm|mm|um|nm|A", "str"

    def _checked(self, name: str, value: Any) -> Any:
        return super()._checked(name, units.length_unit(str(value)) or value)


class NumberType(Choice):
    """NumPy's types count as their names."""

    def __init__(self, options: Mapping[str, str] | Iterable[str], form: str = "") -> None:
        super().__init__(options)
        self.form, self.annotation = form or self.form, "str | DTypeLike"

    def _checked(self, name: str, value: Any) -> Any:
        return super()._checked(name, getattr(value, "__name__", None) or str(value))


class Number(Kind):
    """`off` is the value that switches the setting off, if there is one."""

    annotation, what, check = "float", "a number", staticmethod(scalars.number)

    def __init__(
        self, form: str, words: Mapping[str, Any] | None = None, *, off: float | None = None
    ) -> None:
        super().__init__(form, words)
        self.off = off

    def _parse(self, text: str) -> Any:
        return float(text)

    def _checked(self, name: str, value: Any) -> Any:
        return self.check(name, value)


class Positive(Number):
    check = staticmethod(scalars.positive)


class NonNegative(Number):
    check = staticmethod(scalars.non_negative)


class Bound(Number):
    def _checked(self, name: str, value: Any) -> Any:
        return float(value) if isinstance(value, Real) and math.isinf(value) else self.check(name, value)


class Whole(Kind):
    """`step` is that of its field's arrows."""

    annotation, what = "int", "a whole number"
    most = 2**31 - 1  # that a field can hold

    def __init__(self, least: int, words: Mapping[str, Any] | None = None, *, step: int = 1) -> None:
        super().__init__("N", words)
        self.least, self.step = least, step

    def _parse(self, text: str) -> Any:
        return int(text)

    def _checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, Integral) or int(value) < self.least:
            raise ValueError(f"{name} must be a whole number, {self.least} or more, not {value!r}.")
        return int(value)


class FilterWidth(Whole):
    """0 for off. `usual` is what the flag alone stands for."""

    most = 999

    def __init__(self, usual: int) -> None:
        super().__init__(0, step=5)
        self.form, self.usual = "WIDTH", usual

    def _checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, Integral) or not (value == 0 or 3 <= int(value) <= self.most):
            raise ValueError(f"{name} must be 0 (off) or a filter width of 3 to 999 pixels, not {value!r}.")
        return int(value)


class Bytes(Whole):
    """``8GB`` counts in thousands; ``8GiB`` and, as for batch systems, ``8G`` count in 1024s."""

    annotation, what = "int | str", "an amount of memory with its unit, such as 8GB or 500MiB"

    def __init__(self) -> None:
        super().__init__(1)
        self.form = "SIZE"

    def _parse(self, text: str) -> Any:
        match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt])(i?)(b?)\s*", text, re.IGNORECASE)
        if match is None or float(match[1]) == 0:
            raise ValueError
        base = 1000 if match[4] and not match[3] else 1024
        return max(1, round(float(match[1]) * base ** (1 + "kmgt".index(match[2].lower()))))

    def _text(self, value: Any) -> str:
        return f"{value / 1e6:f}".rstrip("0").rstrip(".") + "MB"


class Span(Kind):
    annotation, what = "tuple[int | None, int | None] | str", "a range of whole numbers such as 10:20"
    form = "A:B"

    def _parse(self, text: str) -> Any:
        start, stop = (int(end) if end.strip() else None for end in text.split(":"))
        return start, stop

    def _text(self, value: Any) -> str:
        return ":".join("" if end is None else str(end) for end in value)

    def _checked(self, name: str, value: Any) -> Any:
        ends = tuple(value) if isinstance(value, tuple | list) else ()
        if len(ends) != 2 or not all(end is None or isinstance(end, Integral) for end in ends):
            raise ValueError(f"{name} must be two whole numbers, a start and a stop, not {value!r}.")
        return tuple(None if end is None else int(end) for end in ends)


class Interval(Kind):
    annotation, what = "tuple[float, float] | str", "a low and a higher number such as 0:0.05"

    def __init__(self) -> None:
        super().__init__("LOW:HIGH", {"auto": None})

    def _parse(self, text: str) -> Any:
        low, high = map(float, text.split(":"))
        return low, high

    def _text(self, value: Any) -> str:
        return ":".join(map(str, value))

    def _checked(self, name: str, value: Any) -> Any:
        ends = _numbers(name, value)
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise self._refusal(name, value)
        return ends


class Box(Span):
    annotation, what = "Sequence[tuple[int | None, int | None]] | str", "a box such as 10:20,0:64,32:96"
    form = "Z0:Z1,Y0:Y1,X0:X1"

    def _parse(self, text: str) -> Any:
        z, y, x = map(super()._parse, text.strip().strip("[]").split(","))
        return z, y, x

    def _text(self, value: Any) -> str:
        return ",".join(map(super()._text, value))

    def _checked(self, name: str, value: Any) -> Any:
        if not _is_many(value) or len(value) != 3:
            raise ValueError(f"{name} must be three ranges, in z, y and x, not {value!r}.")
        return tuple(Span().checked(f"Each range of {name}", ends) for ends in value)


class Numbers(Kind):
    annotation, what = "ArrayLike", "a number or a list such as 2,0.5,0.5"

    def _parse(self, text: str) -> Any:
        return tuple(map(float, text.split(",")))

    def _text(self, value: Any) -> str:
        return ",".join(map(str, _flat(value)))

    def _checked(self, name: str, value: Any) -> Any:
        return _numbers(name, value)


class Pairs(Numbers):
    """`meaning` says what there is a pair for, and what it holds."""

    what = "a list of numbers"

    def __init__(self, form: str, meaning: str) -> None:
        super().__init__(form, {"none": ()})
        self.meaning = meaning

    def _parse(self, text: str) -> Any:
        return super()._parse(text) if text else ()

    def _checked(self, name: str, value: Any) -> Any:
        numbers = _numbers(name, value)
        if len(numbers) % 2 or any(len(_flat(row)) != 2 for row in value if _is_many(row)):
            raise ValueError(f"{name} must be two numbers for each {self.meaning}.")
        return tuple(zip(numbers[::2], numbers[1::2], strict=True))


class Sides(Numbers):
    what = "a list of whole numbers such as 64,64"

    def _parse(self, text: str) -> Any:
        return tuple(map(int, re.split(r"[\s,;x×]+", text.lower().strip(" ()[]"))))

    def _checked(self, name: str, value: Any) -> Any:
        if not all(isinstance(side, Integral) for side in _flat(value)):
            raise self._refusal(name, value)
        return tuple(_flat(value))


class FrameNumbers(Numbers):
    what = "a list of frames such as 3,17"
    form, words = "N,N", {"none": ()}

    def _parse(self, text: str) -> Any:
        return tuple(map(int, re.sub("[,;]", " ", text).split()))

    def _checked(self, name: str, value: Any) -> Any:
        if not all(type(number) is int and number >= 0 for number in _flat(value)):
            raise ValueError(f"{name} must list frames by whole numbers from 0, not {value!r}.")
        return tuple(sorted(set(_flat(value))))


class Angles(File):
    annotation, what = "str | PathLike[str] | ArrayLike", "a range, a file or a list of real numbers"

    def _checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str | os.PathLike):
            return os.fspath(value)
        if not all(isinstance(angle, Real) for angle in _flat(value)):
            raise self._refusal(name, value)
        return tuple(map(float, _flat(value)))


class AxisOrder(Choice):
    def __init__(self) -> None:
        names = {"v": "view", "r": "row", "c": "column"}
        orders = ("vrc", "vcr", "rvc", "rcv", "cvr", "crv")
        super().__init__({order: ", ".join(map(names.__getitem__, order)) for order in orders})
        self.form, self.annotation = "ORDER", "str"
        self.what = "an order of the letters v, r and c (view, row, column)"

    def _parse(self, text: str) -> Any:
        return {"vc": "vrc", "cv": "crv"}.get(text, text)


def _is_many(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _flat(value: Any) -> list[Any]:
    """The entries of a number, an array or nested lists, in Python's own types."""
    if _is_many(value):
        return [entry for part in value for entry in _flat(part)]
    return [value.item() if hasattr(value, "item") else value]


def _numbers(name: str, value: Any) -> tuple[float, ...]:
    return tuple(scalars.number(name, entry) for entry in _flat(value))
