"""Where things are kept that can be fetched or worked out again."""

import os
from pathlib import Path


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "routerace")


def cache_folder() -> Path:
    """For compiled code and what is known of instance files."""
    return Path(os.environ.get("ROUTERACE_CACHE") or user_cache())
