"""The tests and posteriors of a primary analysis that is adjusted or stratified. Each works on a regression model."""
