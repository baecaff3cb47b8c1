"""Doing runs on Ray actors, each of which watches over a process that does the work."""
