"""Why an instance has no plan, or a plan leaves a client out."""
