"""Reading patient files and deriving endpoints. Nothing here writes to a cache."""
