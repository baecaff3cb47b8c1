"""The bare name of `routerace.solvers`, for programs that were written against it."""

from routerace._aliases import adopt

adopt("solvers", __name__)
