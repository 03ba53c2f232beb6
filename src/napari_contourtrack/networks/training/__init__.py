"""Train the networks. Only this package needs torch."""
