"""Bound orbitals: their model, their readers, their radial components and their potential."""
