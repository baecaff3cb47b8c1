"""Experiments, workers, the result store, reports, the command line and the Python API."""
