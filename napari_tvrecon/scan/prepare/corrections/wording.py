"""Phrases for notes."""

from collections.abc import Sequence

_MOST_LISTED = 8  # so that a note stays a line or two


def listed(noun: str, numbers: Sequence[int]) -> str:
    """Such as "view 3" or "views 3, 7 and 10–14"."""
    starts = [number for number in numbers if number - 1 not in numbers]
    ends = [number for number in numbers if number + 1 not in numbers]
    parts = []
    for start, end in zip(starts, ends, strict=True):
        parts += [f"{start}–{end}"] if end > start + 1 else list(map(str, range(start, end + 1)))
    if len(parts) > _MOST_LISTED:
        parts[_MOST_LISTED - 1 :] = ["others"]
    *firsts, last = parts
    return f"{noun}{'s' if len(numbers) > 1 else ''} {', '.join(firsts)}{' and ' if firsts else ''}{last}"
