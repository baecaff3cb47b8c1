"""Ways to propose configurations. Each is an Optuna sampler."""
