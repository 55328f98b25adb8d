"""Beam hardening: the curve that straightens it, and two ways to find its strength from one slice."""
