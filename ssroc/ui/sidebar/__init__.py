"""The sidebar that every page shares."""
