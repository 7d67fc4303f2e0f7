"""The labeled sample and the cohort: checked, sorted, and weighted by their design."""
