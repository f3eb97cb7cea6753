"""matplotlib drawings of results. Knows nothing of how they are found."""
