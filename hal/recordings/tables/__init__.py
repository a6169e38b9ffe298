"""Tables of numbers: how text is laid out, and which column is the clock."""
