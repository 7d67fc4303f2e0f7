"""What is said of how good the algorithm is."""
