"""Tables to a checked data set.

`building.py` starts it. `roles` decides which column is which, `values` reads each of them, and `rows` makes
patients of the rows, in the order of `stages.py`. `roles.sanity_checks` asks if what came out looks wrong.
`additions` then adds tallies, totals, strata and surrogates.
"""
