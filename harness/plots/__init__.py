"""Pictures of solutions. Each family has a module here with `draw(instance, solution, figure)`."""
