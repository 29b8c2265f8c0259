"""Each kind of endpoint's Bayesian model: its prior, its posterior, and its forecast of a final test."""
