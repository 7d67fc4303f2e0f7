"""One column to numbers, labels or ids."""
