"""Files of raw signal: analysing them, scoring the beats, and comparing the papers' methods."""
