"""Annealing a small part of a plan, copied into a form in which an iteration takes a fraction of the time."""
