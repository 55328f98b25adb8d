"""The inverse problem: geometries, operators, measurements and solvers."""
