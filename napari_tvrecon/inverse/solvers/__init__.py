"""The problem and its solvers, which need of an operator only `forward` and `adjoint`."""

from .problem import BOUNDARIES, Problem
from .run import DEFAULT_MAX_ITER, SOLVERS, iterate, solve
from .state import History, Result, State

__all__ = [
    "BOUNDARIES",
    "DEFAULT_MAX_ITER",
    "SOLVERS",
    "History",
    "Problem",
    "Result",
    "State",
    "iterate",
    "solve",
]
