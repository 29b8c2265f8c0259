# The title page. The trial's name, and this protocol's version and date, come from design.yml.
format: 1
title: Design report

authors:
#  - name: First author
#    affiliations: [Their department, Their trials unit]
sponsor:
registry:  # the trial's registry number

# After an amendment: a copy of the earlier design file, or its report's manifest, for the amendment chapter.
since:

# Earlier versions of the protocol. Today's is added from design.yml.
history:
#  - {version: "1.0", date: 2030-01-15, changes: First version.}

# Scenarios that your text can quote, besides lead and null, as in {{ results.slow.power }}.
# Their keys are those of `trialcore simulate --scenario`.
scenarios:
#  slow: {accrual_per_month: 10}
