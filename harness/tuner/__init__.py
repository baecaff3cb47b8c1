"""Tuning on the workers and the store of a sweep: scenarios, targets, and what is left in the folder."""
