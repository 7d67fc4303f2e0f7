"""Worklists, and the labels that come back in them."""
