"""Results in the formats that other programs read."""

WRITERS = {"csv": "tables", "edf": "edf", "wfdb": "wfdb", "fhir": "fhir"}  # the module for each format
