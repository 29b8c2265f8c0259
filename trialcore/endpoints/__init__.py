"""A module for each kind of outcome: its settings, its simulated patients and its test. Knows no design."""
