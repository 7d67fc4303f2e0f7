"""What may be added to a data set once it is built."""
