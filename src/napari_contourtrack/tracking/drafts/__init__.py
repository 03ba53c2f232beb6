"""Labels from another tool, kept as they are, with a confidence, and mended where the user says so."""
