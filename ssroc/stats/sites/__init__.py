"""Pooling hospitals from their summaries, which hold no patient."""
