"""The adaptive variable neighbourhood race (Vieira 2021)."""
