"""Any endpoint and 2 to 10 arms, in one trial loop that follow-up, an endpoint and a rule plug into."""
