"""The one particle-filter loop that all particle methods run on."""
