"""The Goldilocks family in a report."""
