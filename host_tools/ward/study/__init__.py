"""What the staff of a study do, the same from the page and from a command."""
