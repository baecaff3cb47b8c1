"""The JSON of VROOM 1.15: its input as an instance, its routes as a solution, and a solution as its output."""
