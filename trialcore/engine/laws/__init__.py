"""Laws that wrap an endpoint's own, for what happens to patients after randomization."""
