"""Who gets what. Each module is an `enrolment.Allocation`."""
