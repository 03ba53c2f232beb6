"""Labels from another tool, and how far the image bears them out."""
