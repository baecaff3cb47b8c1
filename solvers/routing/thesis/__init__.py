"""The routing methods of Vieira's thesis (2021), and the mechanisms that they share (its section 4.3)."""
