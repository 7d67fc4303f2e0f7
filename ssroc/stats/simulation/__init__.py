"""Simulated cohorts, and studies of both methods against a known truth."""
