"""Molden files, as each program writes them."""
