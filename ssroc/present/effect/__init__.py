"""A corrected effect, in words, tables and figures."""
