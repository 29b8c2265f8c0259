"""The factorial family in a report."""
