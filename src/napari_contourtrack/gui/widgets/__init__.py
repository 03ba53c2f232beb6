"""What the user sees of a session."""
