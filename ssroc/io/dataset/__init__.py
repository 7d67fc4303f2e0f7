"""Tables to a checked data set."""
