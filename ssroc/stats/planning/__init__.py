"""How many more charts to review, and which."""
