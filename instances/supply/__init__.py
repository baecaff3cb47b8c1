"""Weekly plans for offshore supply vessels, with fleet choice and berths (Vieira 2021, chapter 3)."""
