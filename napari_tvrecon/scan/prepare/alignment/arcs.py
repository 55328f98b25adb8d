"""Views in the order of their angles."""

import numpy as np


def along_arc(angles_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distinct angles, ascending from 0 at the end of the widest gap, and the index of each."""
    angles, first = np.unique(np.round(angles_deg % 360, 4) % 360, return_index=True)
    start = int(np.diff(angles, prepend=angles[-1] - 360).argmax())
    return (np.roll(angles, -start) - angles[start]) % 360, np.roll(first, -start)


def is_closed(angles_deg: np.ndarray) -> bool:
    """Whether the views go all the way round."""
    angles = along_arc(angles_deg)[0]
    return len(angles) > 2 and 360 - angles[-1] <= min(2 * np.diff(angles).max(), 90)


def spread(angles_deg: np.ndarray, count: int) -> np.ndarray:
    """The ascending indices of about `count` views at even angles. An open arc keeps two at each end."""
    angles, order = along_arc(angles_deg)
    if len(angles) <= 1.5 * count:
        return np.sort(order)
    closed = is_closed(angles)
    wanted = np.linspace(0, 360 if closed else angles[-1], count + 1)[:count]
    nearest = np.interp(wanted, angles, np.arange(len(angles))).round().astype(int)
    return np.unique(order[nearest if closed else [*nearest, 1, -2, -1]])


def in_turn(angles_deg: np.ndarray) -> np.ndarray:
    """The indices of all views along the arc, with those that repeat an angle."""
    start = angles_deg[along_arc(angles_deg)[1][0]]
    return np.argsort((angles_deg - start + 1e-3) % 360, kind="stable")
