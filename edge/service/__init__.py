"""The service on the board: from a source, through the monitor and the journal, to a link."""
