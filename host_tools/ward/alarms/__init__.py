"""What can sound an alarm, how urgent each is, and what tells that its cause has passed."""
