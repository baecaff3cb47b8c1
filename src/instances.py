"""The bare name of `routerace.instances`, for programs that were written against it."""

from routerace._aliases import adopt

adopt("instances", __name__)
