"""Kinematics and observables."""
