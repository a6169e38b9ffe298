"""What is made of the monitor's events, whether they come from a file or from the ward."""
