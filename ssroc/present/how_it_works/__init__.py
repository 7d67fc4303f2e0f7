"""The method as a short talk, on simulated data."""
