"""The bare name of `routerace.harness`, for programs that were written against it."""

from routerace._aliases import adopt

adopt("harness", __name__)
