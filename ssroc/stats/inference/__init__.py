"""Standard errors and intervals, by perturbation resampling."""
