"""Formulas as LaTeX and as plain text. Knows nothing of maps or documents."""
