"""Choosing α and comparing solvers. Long jobs are generators, so that they can be shown and stopped."""

from .suggest import suggest_alpha
