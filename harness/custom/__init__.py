"""Users' own solvers: Python functions and classes, and executables."""
