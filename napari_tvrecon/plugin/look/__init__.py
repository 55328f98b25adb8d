"""Looking at a volume at full size, and judging it against another."""
