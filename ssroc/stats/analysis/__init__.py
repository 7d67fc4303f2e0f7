"""Both methods on one data set: fitted, read at an operating point, and checked."""
