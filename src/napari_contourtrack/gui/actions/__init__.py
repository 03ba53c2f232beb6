"""What the buttons and keys do, each as a function of the session."""
