"""Parameter spaces and iterated racing on Optuna. It is handed a function that evaluates runs."""

if __name__ == "tuning":  # found by its bare name, in a checkout
    from routerace._aliases import adopt

    adopt("tuning", __name__)
