"""What is said of a chart review: its plan, its progress and its readers."""
