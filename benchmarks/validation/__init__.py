"""The models of this package beside published cross sections."""
