"""How each rule is asked about real patients, and what is said of its answer. Each is a `real_rule.RealRule`."""
