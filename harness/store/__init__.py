"""A result folder: Parquet datasets of runs and traces, and a manifest of the experiment."""
