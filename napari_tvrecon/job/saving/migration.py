"""Run files of earlier versions, brought to today's meaning as they are read."""

from typing import Any


def from_version_1(about: dict[str, Any]) -> dict[str, Any]:
    """An open α was the quick guess then. The settings that came later say themselves what held before."""
    legs = [leg | {"requested": _requested(leg["requested"])} for leg in about["legs"]]
    return about | {"requested": _requested(about["requested"]), "legs": legs}


def _requested(settings: dict[str, Any]) -> dict[str, Any]:
    return settings | {"alpha": "quick" if settings["alpha"] is None else settings["alpha"]}
