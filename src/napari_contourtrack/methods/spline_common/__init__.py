"""What the B-spline methods share: how they see a frame, what they remember, and what they report."""
