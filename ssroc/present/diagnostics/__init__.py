"""What is said of whether the answer can be trusted."""
