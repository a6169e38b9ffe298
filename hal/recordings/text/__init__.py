"""Text files: their encodings, dialects, headers and decorations."""
