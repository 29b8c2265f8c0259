"""Two arms, a free-days endpoint, mortality as the key secondary, and a size chosen by predictive probabilities."""
