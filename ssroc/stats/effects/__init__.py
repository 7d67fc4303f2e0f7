"""A study's effect, corrected for the algorithm's errors."""
