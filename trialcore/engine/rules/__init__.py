"""Evidence in; verdicts and actions out. `rule` has the contract."""
