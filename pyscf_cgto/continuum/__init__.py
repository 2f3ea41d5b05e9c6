"""Continuum waves and their cGTO expansions. A potential is handed in; orbitals are unknown here."""
