# CHILL before its amendment, after "Statistical Plan 1.0" (July 30, 2020). Patients are simulated as for the chill preset.
# The plan's mixed model is approximated by a linear model with a term for each stratum. It names no futility threshold;
# 0.07 is the conditional power at which it would pause the trial.

# Version of the design-file format.
format: 1

# The kind of design.
family: sequential

# Names for the report.
trial:
  # Short name, used in headings.
  name: CHILL
  # What the trial tests, in a line.
  title: Therapeutic hypothermia for patients with acute respiratory distress syndrome

# For the title page and the amendment chapter.
protocol:
  # The protocol's version.
  version: Statistical plan 1.0
  # Its date, as YYYY-MM-DD.
  date: '2020-07-30'
  # Why it was amended.
  rationale: null

# The two arms, allocated equally.
arms:
  # Name of the control arm.
  control: Usual temperature
  # Name of the experimental arm.
  treatment: Hypothermia

# The primary endpoint.
endpoint:
  # The endpoint in words, as it reads within a sentence.
  name: ventilator-free days
  # Its abbreviation, used in tables.
  short: VFD
  # Days of follow-up. Free days run from 0 to this.
  horizon: 28
  # free_days scores death as zero days; alive_and_free ranks it below zero days; worst_rank also ranks an earlier
  # death lower.
  scoring: free_days

# Within strata, compare ranks (van_elteren) or mean free days (means).
test: means

# Most patients that the trial may enrol, both arms together.
max_n: 324

# Patients whose outcome counts at each interim look.
looks: [81, 162, 243]

# When a look counts a death: at_horizon, with the survivors who were randomized with it; or at_once, ahead of them,
# so that deaths weigh too much.
deaths_count: at_once

# Stopping for benefit or harm.
boundaries:
  # The overall significance level, of both sides together.
  alpha: 0.05
  # 2 spends half of alpha on benefit and half on harm; 1 all on benefit.
  sides: 2
  # The Lan-DeMets spending function: obrien_fleming, pocock or hwang_shih_decani.
  spending: obrien_fleming
  # The parameter of hwang_shih_decani; lower spends later.
  gamma: -4.0
  # Whether crossing the lower of two boundaries stops an interim look.
  stop_for_harm: false
  # The one-sided type I error to hold. Leave out for one side's alpha.
  target: null

# Stopping for futility. Leave out for none.
futility:
  # The looks at which the rule applies.
  looks: [162]
  # Stop when that under the current trend is below this.
  conditional_power: 0.07
  # What that power aims at: boundaries, this design's own at any later look; or nominal, the critical value of a
  # trial with no looks, which overstates it.
  aim: nominal
  # Whether the boundaries count on the rule being obeyed.
  binding: false

# Permuted blocks within strata, which the test also respects.
randomization:
  # Names of the strata.
  strata: [Site 1 prone, Site 1 supine, Site 2 prone, Site 2 supine, Site 3 prone, Site 3 supine, Site 4 prone, Site 4 supine, Site 5 prone, Site 5 supine, Site 6 prone, Site 6 supine, Site 7 prone, Site 7 supine, Site 8 prone, Site 8 supine, Site 9 prone, Site 9 supine, Site 10 prone, Site 10 supine, Site 11 prone, Site 11 supine, Site 12 prone, Site 12 supine, Site 13 prone, Site 13 supine, Site 14 prone, Site 14 supine]
  # Relative numbers of patients in the strata, for simulation. Leave out for equal ones.
  stratum_sizes: [6.0, 6.0, 5.0, 5.0, 4.0, 4.0, 4.0, 4.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
  # Sizes of the permuted blocks, each equally likely.
  block_sizes: [2, 4, 6]

# What the sample-size chapter aims at.
sample_size:
  # The power that the trial is planned for.
  power: 0.9
  # For the formula: the difference in mean free days.
  difference: 4.0
  # For the formula: their SD. Left out, both are simulated ones.
  sd: 10.0

# How patients are simulated. No analysis uses these.
assumptions:
  # Outcomes of control patients.
  control:
    # Share who die by the horizon.
    mortality: 0.32
    # Share who are alive at the horizon with no free day.
    no_free_day: 0.32
    # Free days of the others.
    free_days:
      # Uniform between these two numbers of days.
      uniform: [4.4, 25.6]
      # Or: normal with this mean and SD, truncated to 1 ... horizon.
      normal: null
      # Or: those of 1, 2, ... horizon free days.
      probabilities: null
    # Mean day of death. Leave out for deaths spread evenly.
    mean_death_day: null
  # Share of the treated arm who fare as controls.
  crossover: 0.1
  # Share who leave early; their free days are prorated.
  withdrawal: 0.02
  # Mean patients a month, arriving as a Poisson process.
  accrual_per_month: 9.0
  # Simulate a board that never stops for futility.
  overrule_futility: false

# The treatment effects to simulate.
scenarios:
  # The effect that the trial is planned for.
  effect:
    # Absolute reduction in the share who die.
    mortality_effect: 0.09
    # Absolute reduction in the share alive with no free day.
    zero_effect: 0.09
    # Mean free days gained by those who have any.
    survivor_effect: 2.4
  # Multiples of that effect to simulate; negative ones are harm.
  multiples: [-1.0, -0.5, 0.0, 0.25, 0.5, 0.75, 1.0, 1.25]

# How much to simulate, and how.
simulation:
  # Fixes every simulated trial.
  seed: 20210525
  # Simulated trials per scenario.
  trials: 20000
  # Simulated trials for the scenario with no effect.
  null_trials: 200000
  # This family has one path, so tuned and exact give the same trials.
  method: tuned

# Reading real patients' files.
data:
  # How to read 03/04/21: dmy, mdy or ymd.
  date_order: null
  # How to read a number such as 1,250.
  decimal: null
  # The code page of a text file that is not Unicode, such as cp1251.
  encoding: null
  # The sheet to read, where several hold the columns.
  sheet: null
  # Your codes for a value that is not known, such as [-99, UNK].
  missing: []
  # What a column's values mean, such as {DTHFL: {Y: yes, blank: no}}. A value may be blank or other; a meaning may be
  # blank, unknown, dead, or anything that the column could hold.
  values: {}
  # Read only the rows with these values, such as {PARAMCD: OS}.
  where: {}
  # Columns that look as if they had a role, and have none.
  ignore: []
  # Doubtful readings that you have checked. A refusal gives the word.
  confirmed: []
  # Your files' column names. One left as it is may be absent.
  columns:
    # The patient's identifier, in every file.
    id: id
    # The arm as randomized.
    arm: arm
    # For a factorial file with a column a factor: the second's.
    second_arm: null
    # The randomization stratum.
    stratum: stratum
    # When the patient was randomized.
    randomized: randomized
    # Yes or no: died by the horizon. A later time of death overrules a yes.
    died: died
    # When the patient died.
    death: death
    # Or: days from randomization to death.
    death_day: death_day
    # Or: when the patient died or was last seen, as died says.
    last_seen: null
    # Or: days from randomization to that.
    last_day: null
    # When a patient who left early was last seen.
    withdrawn: withdrawn
    # The ready score, read when there is no file of episodes.
    free_days: free_days
    # In the episodes: the kind of support.
    support: support
    # In the episodes: when it began.
    start: start
    # In the episodes: when it ended; blank while it lasts.
    end: end
    # In daily rows: the study day.
    day: day
    # Or: its date. Day 1 is the date of randomization.
    date: date
    # In daily rows: the columns that say yes (on support), no or dead.
    status: []
    # In the visits: hours since randomization.
    hours: hours
  # Your labels for arms or levels, such as {A: Placebo}.
  arm_labels: {}
  # Categories that look like a missing value, such as NA.
  not_missing: []
  # Times are dates, or numbers of days from any origin.
  times: dates
  # The unit of a column of times that are not elapsed days, such as {AVAL: months}. study_days count the day of
  # randomization as 1.
  time_units: {}
  # The column of each date's time, such as {entered: hour}; null for a date that has none.
  times_of_day: {}
  # In daily rows: the number of the first day of follow-up.
  first_day: 1
  # A day with no status: makes the outcome unknown, is as_before, or is free.
  unrecorded_days: unknown
  # A survivor with no row of support: was never_on_support, or has an unknown outcome.
  no_episodes: null
  # Free days from episodes: after_last_liberation, to the minute; consecutive, the same to the nearest day;
  # free_periods, the sum of those that are long enough; free_calendar_days, days untouched by any episode.
  definition: free_periods
  # For free_periods: the shortest that counts.
  shortest_period_hours: 48.0
  # For a factorial model: time is kept in days or minutes. Leave out to go by most scores.
  resolution: null
  # The kinds of support that count. Leave empty for all.
  supports: []
  # Kinds that the file holds and that do not count.
  other_supports: []
  # An outcome unknown after follow-up: refuse the file, score zero, prorate, or leave_out.
  unknown: prorate
  # In a time to a good event, such as recovery, the dead stay at_risk with no event to the end. Write censored only
  # if the protocol prespecified it.
  death_before_event: at_risk

# What `trialcore analyze` adds to the primary analysis.
plan:
  # Besides intention to treat.
  populations:
    - name: Per protocol
      rules: [{column: hours_alive, at_least: 54.0}, {column: followed_up, equals: 'yes'}, {column: blocks_on_target, at_least: 20.0, arm: Hypothermia}]
      as_treated: true
  # The column of the arm whose treatment was received.
  received: received
  # The column of sites.
  site: site
  # Patients screened, for the CONSORT diagram.
  screened: null
  # Columns of numbers that stand for categories.
  categorical: []
  # Yes/no variables made from others.
  flags: []
  # What reports call a variable, such as {pf: P/F ratio}.
  labels:
    apache_ii: APACHE II score
    pf_ratio: PaO₂/FiO₂
    proned: Prone position
    il6: Interleukin-6
    il8: Interleukin-8
    icu_free_days: Days free of intensive care
    moca_icu: MoCA score on leaving intensive care
    moca_hospital: MoCA score on leaving hospital
    died_60: Died by day 60
    died_90: Died by day 90
  # The units that follow a label, such as {age: years}.
  units: {pf_ratio: mm Hg, temperature: °C}
  # Exposure to treatment over time.
  exposure:
    # A column of the visits.
    measure: temperature
    # Length of a block. Its reading is its highest.
    block_hours: 2.0
    # How long to describe.
    hours: 54.0
    # The bottom of the target range.
    low: 34.0
    # A block is on target when its reading is below this.
    high: 35.0
    # blocks_on_target counts among so many, from the first that is on target.
    blocks: 24
  # The analyses, in the order to report them.
  analyses:
    - name: Mean free days
      source: Plan of 2020
      model: mixed
      outcomes: [free_days]
      covariates: [proned]
      robust: true
    - name: Mean free days by site
      source: Plan of 2020
      model: site_interaction
      outcomes: [free_days]
      covariates: [proned]
    - name: 'Mean free days, adjusted for severity'
      source: Plan of 2020
      model: mixed
      outcomes: [free_days]
      covariates: [proned, apache_ii, pf_ratio]
      robust: true
    - name: Outcomes by proning
      source: Plan of 2020
      model: subgroups
      outcomes: [free_days, icu_free_days, moca_hospital, died_90]
      subgroups: [proned]
      random_site: true
    - name: Secondary clinical outcomes
      source: Plan of 2020
      model: mixed
      outcomes: [icu_free_days]
      alpha: 0.01
      covariates: [proned]
    - name: Cognition among survivors
      source: Plan of 2020
      model: mixed
      outcomes: [moca_icu, moca_hospital]
      among: [{column: died, equals: 'no'}]
      alpha: 0.01
      covariates: [proned]
      imputations: 10
    - name: Later mortality
      source: Plan of 2020
      model: mixed
      outcomes: [died_in_hospital, died_60, died_90]
      alpha: 0.01
      covariates: [proned]
    - name: Cytokines over time
      source: Plan of 2020
      model: repeated
      outcomes: [il6, il8]
      alpha: 0.01
      transform: log
      contrast_from: 48.0
      death_patterns: [7.0]
    - name: Oxygenation over time
      source: Plan of 2020
      model: repeated
      outcomes: [pf_ratio]
      alpha: 0.01
      death_patterns: [7.0]
