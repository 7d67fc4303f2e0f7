"""Two algorithms on the same patients, and one algorithm across groups."""
