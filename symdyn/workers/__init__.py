"""Running tasks here or in other processes, which can start before the algebra is imported."""
