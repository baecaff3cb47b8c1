"""A dispatcher's day: plans as tables, re-planning, drivers' sheets and the map. docs/dispatch.md explains them."""
