"""A study's plan: its sizes, its protocol, and the report's account of how it was followed."""
