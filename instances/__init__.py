"""What a problem and a solution are: models, file formats, checkers, generators and suites.

The public names are each family's model classes (`routerace.instances.routing.model` and so on) and those
that `routerace` exports. Everything else may change between releases.
"""

if __name__ == "instances":  # found by its bare name, in a checkout
    from routerace._aliases import adopt

    adopt("instances", __name__)
