"""Pixels as places on the Earth, and what a weather satellite's values mean."""
