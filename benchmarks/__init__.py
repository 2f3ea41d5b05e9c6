"""Scripts that measure the package, and write what they find into the manual."""
