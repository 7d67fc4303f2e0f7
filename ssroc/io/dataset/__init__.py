"""Tables to a checked data set.

`building.py` has the steps in order. `roles` decides which column is which, `values` reads each of them,
`rows` makes patients of the rows, and `roles.sense` asks if what came out looks wrong. `additions` then adds
tallies, totals, strata and surrogates.
"""
