"""Files of named arrays: which of the arrays are the recording, and what the others say about it."""
