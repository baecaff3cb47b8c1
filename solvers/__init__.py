"""Turn an instance, parameters, a seed and a budget into a solution. Nothing here is public API."""
