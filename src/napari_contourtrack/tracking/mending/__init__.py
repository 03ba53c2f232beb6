"""Clicks on a result. Each is a fact about one point, and changes what hangs on that point."""
