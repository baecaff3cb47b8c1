"""Turn an instance, parameters, a seed and a budget into a solution. Nothing here is public API."""

if __name__ == "solvers":  # found by its bare name, in a checkout
    from routerace._aliases import adopt

    adopt("solvers", __name__)
