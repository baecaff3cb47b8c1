"""Parameter spaces and iterated racing on Optuna. It is handed a function that evaluates runs."""
