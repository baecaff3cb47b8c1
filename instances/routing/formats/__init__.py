"""Readers and writers of the files in which routing instances and solutions are published."""
