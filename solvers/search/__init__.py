"""Search mechanisms that several problem families share."""
