"""What is said of two algorithms, or of groups of patients."""
