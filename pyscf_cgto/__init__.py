"""Ionization integrals and cross sections from complex Gaussian continuum waves."""
