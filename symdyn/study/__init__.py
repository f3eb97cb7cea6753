"""Study files: reading and checking them. Knows no mathematics."""
