"""The problem and its solvers, which need of an operator only `forward` and `adjoint`."""

from .problem import Problem
from .run import DEFAULT_MAX_ITER, SOLVERS, iterate, solve
from .state import History, Result, State
