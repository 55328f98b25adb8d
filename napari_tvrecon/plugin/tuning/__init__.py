"""Suggest α, Sweep and Compare."""
