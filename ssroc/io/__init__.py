"""Files to tables, tables to a checked data set, and safe export."""
