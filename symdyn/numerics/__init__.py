"""Compiled maps, orbits, sweeps and certified roots. Knows nothing of typesetting."""
