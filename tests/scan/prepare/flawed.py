"""Small scans with known line integrals, to put faults into."""

from functools import cache

import numpy as np

from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import prepare_scan
from tests import solids

PHOTONS, DARK = 20_000, 100
ANGLES = {
    "half": np.arange(45) * 4.0,
    "few": np.arange(10) * 18.0,
    "tilts": np.arange(-70, 71, 4.0),
    "golden": np.arange(40) * 111.246 % 180,
}
_BEADS = [
    (place, (0.6,) * 3, 2.0) for place in np.random.default_rng(1).uniform(-12, 12, (6, 3)) * (1, 0.2, 1)
]
OBJECTS = {
    "whole": solids.potato(),
    "interior": [((0, 5, 9), (300, 70, 120), 0.008), *solids.potato()[1:]],  # no air in any view
    "slab": [((0, 0, 0), (900, 5, 900), 0.03), *_BEADS],
    "plate": [((0, 0, 0), (17, 1.5, 24), 0.15)],
    "wire": [solids.potato()[0], ((0, 3, 9), (100, 0.5, 0.5), 1.5)],
    "beads": [solids.potato()[0], *_BEADS],
    "cylinder": [((0, 0, 0), (1000, 18, 18), 0.03)],
}


@cache
def truth(name="whole", angles="half"):
    return solids.scan(ANGLES[angles], OBJECTS[name], noise=0).astype(float)


def counts(integrals, seed=0, photons=PHOTONS):
    """From a detector whose pixels differ in gain."""
    gain = np.random.default_rng(99).uniform(0.9, 1.1, integrals.shape[1:])
    return (np.random.default_rng(seed).poisson(photons * gain * np.exp(-integrals)) + DARK).astype("u2")


def references(views, count=8, photons=PHOTONS):
    """Flats and darks for these views."""
    shape = (count, *views.shape[1:])
    return counts(np.zeros(shape), 1, photons), np.random.default_rng(2).normal(
        DARK, 2, shape
    ).round().astype("u2")


def emission(integrals, seed=0):
    return np.random.default_rng(seed).normal(4000 * integrals, 30)


def prepared(*stacks, angles="half", stated=None, **settings):
    """With the geometry given, so that only the readings are in question."""
    scan = Scan(*map(Frames.of, stacks), axes=("vrc",), **stated or {})
    known = {"center": (stacks[0].shape[2] - 1) / 2, "tilt": 0, "shifts": (), "angle_unit": "deg"}
    return prepare_scan(
        scan, angles=ANGLES[angles] if isinstance(angles, str) else angles, **known | settings
    )


def with_references(views, **settings):
    return prepared(views, *references(views), **settings)


def mends(result):
    """The notes that are more than information, by their setting."""
    return {note.setting: note for note in result.notes if getattr(note, "level", "info") != "info"}


def miss(result, wanted, scale=1):
    """How far off the line integrals that have any weight are."""
    data, weights = result.measurement.data / scale, result.measurement.weights
    return np.abs(data - wanted)[slice(None) if weights is None else weights > 0]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
