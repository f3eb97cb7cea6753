"""Exact algebra: lifting, rational functions, signs, roots and series. Knows nothing of maps."""
