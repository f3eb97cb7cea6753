"""Models and the parsers that read them. Knows nothing of analyses."""
