"""Other people's solvers, to compare with. They are timed from outside, set-up included."""
