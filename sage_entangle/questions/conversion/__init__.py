"""``conversion``: images and limits of a state."""
