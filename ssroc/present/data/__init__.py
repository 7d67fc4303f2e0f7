"""What is said of the files, and of how their charts were picked."""
