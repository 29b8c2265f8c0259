"""Running many trials: chunks, threads and the cache."""
