"""Rows to patients: each counted once, found in the cohort, and filtered."""
