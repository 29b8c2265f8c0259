"""Published figures and other programs' results, for comparison only."""
