"""What cells do and other objects do not: they split in two, bud, and die."""
