"""Where files meet the statistics. The commands and the dashboard both come through here."""
