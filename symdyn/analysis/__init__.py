"""The analyses of a map. Knows nothing of files or layout."""
