"""The choices that define a solve."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from .declaration import Settings, setting
from .kinds import Bound, Choice, File, NonNegative, Positive, Text, Whole

problem = partial(setting, group="Problem")
solving = partial(setting, group="Solving")


@dataclass(frozen=True)
class SolveChoices(Settings):
    """`job.settings.SolveSettings` adds the methods that act on these."""

    solver: str = solving(
        "auto",
        Text(),
        "Solver",
        "One of auto, fista, upn, upn0, gpbb, gp and nesterov. All reach the same volume, some much sooner.",
    )
    alpha: float | Literal["quick"] | None = problem(
        None,
        NonNegative("A", {"auto": None, "quick": "quick"}),
        "Smoothing α",
        "The setting that matters most. Raise it if the result is noisy or streaked; lower it if fine detail "
        "is lost. Left open, it is the value that best predicts held-back data; quick guesses it from noise.",
    )
    tau: float | None = problem(
        None,
        NonNegative("T"),
        "Edge size τ",
        "A step between neighbouring voxels counts as an edge if it is larger than this. Smaller gives "
        "flatter regions and crisper edges; larger gives softer ramps.",
    )
    tol: float | None = problem(
        None,
        NonNegative("E"),
        "Tolerance ε",
        "The run ends when the gradient ‖G‖ falls to this. Left open, it ends when the measured part of the "
        "volume has settled.",
    )
    lower: float | None = problem(
        0.0,
        Bound("X", {"none": None}),
        "Lower bound",
        "The least value of a voxel. Attenuation is never negative; for signed data, and for denoising, "
        "there is no bound unless one is given.",
    )
    upper: float | Literal["auto"] | None = problem(
        None,
        Bound("X", {"auto": "auto", "none": None}),
        "Upper bound",
        "The greatest value of a voxel. It can be found from the densest material.",
        unset="none",
    )
    support: str | None = problem(  # once found, as `priors.support` writes it
        None,
        File("FILE", {"disc": "disc", "auto": "auto", "none": None}),
        "Support",
        "Where the object may be: in a mask, in a disc fitted to its shadow, or in all that is not air. "
        "Outside of it the volume is zero, which helps most on a short arc.",
        unset="none",
    )
    max_iter: int = solving(
        2000, Whole(1, step=100), "Iteration limit", "The run ends after this many iterations at the latest."
    )
    time_limit: float | None = solving(
        None,
        Positive("S"),
        "Time limit",
        "The run, or each of its slabs, ends with the iteration that passes this much time in the solver.",
        unit="seconds",
        unset="none",
    )
    within: float = solving(
        0.01,
        Positive("SHARE"),
        "Accuracy",
        "Without a tolerance, how near to the minimiser the run ends, as a share of the volume's norm. "
        "A range of slices takes half of the default, and slabs at most 0.003.",
    )
    boundary: str = solving(
        "neumann",
        Choice({"neumann": "Free (Neumann)", "periodic": "Periodic"}),
        "Boundary",
        "Whether opposite faces of the volume count as neighbours when it is smoothed.",
    )
    mu: float | None = solving(
        None,
        NonNegative("M"),
        "Curvature μ",
        "For nesterov, the least curvature of the objective; for upn, a first guess of it.",
        unset="0",
    )
    lipschitz: float | None = solving(
        None,
        Positive("L"),
        "Curvature L",
        "For nesterov, the greatest curvature; for upn, a first guess. Too small a value diverges.",
    )
