"""The bare name of `routerace.tuning`, for programs that were written against it."""

from routerace._aliases import adopt

adopt("tuning", __name__)
