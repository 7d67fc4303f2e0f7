"""Results as figures, tables, sentences and reports."""
