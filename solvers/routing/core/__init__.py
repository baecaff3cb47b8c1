"""The arrays and kernels that all compiled routing solvers share."""
