"""The analyses that a design's plan adds to the primary one."""
