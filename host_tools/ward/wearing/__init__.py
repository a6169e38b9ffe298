"""Who wore a patch when, and when a session began. These rules do no I/O."""
