"""One document tree, written as LaTeX, Markdown or JSON. Knows nothing of how results are found."""
