"""The validation report: one set of contents, set as HTML or as PDF."""
