"""Run files of earlier versions, brought to today's meaning as they are read."""

from dataclasses import asdict
from typing import Any

from ...scan.io import Source
from ...scan.prepare import PrepareSettings


def from_version_1(about: dict[str, Any]) -> dict[str, Any]:
    """An open α was the quick guess then, and nothing in a scan was mended or flipped."""
    legs = [leg | {"requested": _requested(leg["requested"])} for leg in about["legs"]]
    recipe = about["recipe"]
    if recipe and recipe["kind"] == "scan":
        recipe = recipe | {"source": asdict(Source.as_first_release(**recipe["source"]))}
        for name in ("preparation", "detected"):
            recipe[name] = asdict(PrepareSettings.as_first_release(**recipe[name]))
    return about | {"requested": _requested(about["requested"]), "legs": legs, "recipe": recipe}


def _requested(settings: dict[str, Any]) -> dict[str, Any]:
    return settings | {"alpha": "quick" if settings["alpha"] is None else settings["alpha"]}
