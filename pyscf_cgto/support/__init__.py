"""Plumbing that every room may use: errors, files, threads. No mathematics, no physics."""
