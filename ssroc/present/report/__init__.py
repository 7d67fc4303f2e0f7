"""The validation report: one set of contents, set as PDF, Word or HTML."""
