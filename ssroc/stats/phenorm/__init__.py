"""A score from counts, with no labels."""
