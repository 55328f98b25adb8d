"""Steps that turn readings into sound line integrals."""
