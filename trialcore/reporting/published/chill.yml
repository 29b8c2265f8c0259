# Figures printed in the sources. They are compared with the package's results and enter no computation.
source: CHILL Statistical Analysis Plan for the Primary Endpoint, version 1.0 (May 25, 2021)
earlier_source: CHILL Statistical Plan 1.0 (July 30, 2020)
earlier_version: chill-2020

boundaries: [4.33263, 2.96311, 2.35902, 2.01406]
by_formula: [131.2, 162, 324]
conditional_power: {patients: 162, by_difference: {3: 0.85, 2: 0.41, 1: 0.07, 0: 0.0}}
simulated: {per_arm: 129, power: 0.9}

reconstructed:
  - >-
    **The uniform's range.** The plan gives only its mean, 15 days, which must rise to 17.4 for the stated overall gain.
    Here the whole range shifts up, and is the widest that still ends by day 28. Power depends on this choice, which
    was made with the published power in view.
  - "**Nine points** come off both the share who die and the share alive with no free day."
  - "**Deaths** are spread evenly over the 28 days, in both arms."
  - >-
    **The sites' sizes, the accrual rate and the share who withdraw** are assumptions of this project. The plan gives
    none of them, and its sample size depends on none.
  - "**Conditional power** aims at a critical value of 1.96, which reproduces the figures of 2020."
  - >-
    **The futility rule is non-binding**, as the printed boundaries imply. The plan of 2020 names no threshold; its
    design file takes 7%, the conditional power at which that plan would pause the trial.

# Other ranges with the same mean. A range that would pass day 28 is narrowed.
readings:
  From 2 to 28 days: {assumptions.control.free_days.uniform: [2, 28]}
  From 10 to 20 days: {assumptions.control.free_days.uniform: [10, 20]}

slips:
  - The printed spending formula at 0.05 does not give the printed table, which spends 0.025 on each side.
  - The plan of 2020 writes its crossover correction as (1-10), for (1 - 0.10).
  - The plan of 2021 asks for power to detect a 4-day reduction in free days, and means an increase.
