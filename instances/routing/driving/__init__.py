"""How the checker drives one route: its legs, its loads, and the choice of its times. No solver uses this."""
