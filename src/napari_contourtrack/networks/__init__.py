"""The shipped networks: what they are shown, how they run, and the generated scenes that they learn from."""
