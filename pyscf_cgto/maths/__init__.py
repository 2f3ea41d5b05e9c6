"""Harmonics, angular coupling and primitive integrals. No physics."""
