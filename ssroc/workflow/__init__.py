"""A study, its file, and each thing done with one. The commands and the dashboard both come through here."""
