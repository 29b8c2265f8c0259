"""Two arms, group-sequential boundaries by alpha spending, and futility by conditional power."""
