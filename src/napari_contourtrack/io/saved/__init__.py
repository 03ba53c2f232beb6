"""What the user saves and opens again. docs/saved-formats.md specifies it, and each version opens for ever."""
