"""The second step: turn a scan into line integrals with a geometry."""
