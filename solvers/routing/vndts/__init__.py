"""Variable neighbourhood descent with tabu search and a holding list (Molina et al.)."""
