"""Users' own solvers: Python functions and classes, and programs.

They run in processes of their own: `child` starts one through a `keeper`, and `guest` is what goes on in a
Python one. `dependencies` and `files` find what a solver rests on, for its identity and for other nodes.
"""
