"""Matrix elements between continuum waves and orbitals. No kinematics."""
