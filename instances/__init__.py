"""What a problem and a solution are: models, file formats, checkers, generators and suites.

The public names are each family's model classes (`instances.routing.model` and so on) and those that
`harness` exports. Everything else may change between releases.
"""
