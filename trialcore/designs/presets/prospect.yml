# PROSpect, after "Statistical Analysis and Adaptive Design Plan for the PROSpect Trial" (April 25, 2022).
# Reconstructed, since the plan leaves them unstated: assumptions.survivors.sd, assumptions.effect_on, equal strata,
# allocation.weight, allocation.best_among, thresholds.gain_is and thresholds.futility_allocation.

# Version of the design-file format.
format: 1

# The kind of design.
family: factorial

# Names for the report.
trial:
  # Short name, used in headings.
  name: PROSpect
  # What the trial tests, in a line.
  title: Prone positioning and oscillatory ventilation for children with severe acute respiratory distress syndrome

# For the title page and the amendment chapter.
protocol:
  # The protocol's version.
  version: null
  # Its date, as YYYY-MM-DD.
  date: '2022-04-25'
  # Why it was amended.
  rationale: null

# The two factors.
factors:
  - {name: positioning, levels: [Supine, Prone]}
  - {name: ventilation, levels: [CMV, HFOV]}

# The primary endpoint: the horizon less the time on support.
endpoint:
  # The endpoint in words, as it reads within a sentence.
  name: ventilator-free days
  # Its abbreviation, used in tables.
  short: VFD
  # Days of follow-up. Free days run from 0 to this.
  horizon: 28
  # free_days scores death as zero days; alive_and_free ranks it below zero days.
  scoring: free_days

# Most patients that the trial may enrol.
max_n: 800

# Patients who have completed follow-up at each look.
looks: [300, 400, 500, 600, 700]

# One-sided significance levels.
alpha:
  # Level of each of the four one-sided van Elteren tests.
  primary: 0.02
  # The type I error that each of them is meant to hold.
  target: 0.025

# Predictive probabilities at which a look acts.
thresholds:
  # Drop a level when its rival's success now is likelier than this.
  success: 0.95
  # Stop when every open test at max_n is less likely than this to succeed.
  futility: 0.1
  # At a look that drops a level, stop if the open tests at max_n are below this and gain little.
  futility_after_drop: 0.5
  # A test gains little when going on to max_n raises it by less than this.
  gain: 0.1
  # How that gain is measured.
  gain_is: absolute
  # Whether predictions at max_n leave out the arms dropped at the same look.
  futility_allocation: after_drop

# Equal allocation in permuted blocks, until the first look.
randomization:
  # Names of the strata.
  strata: [<1 direct, <1 indirect, 1-7 direct, 1-7 indirect, 8-17 direct, 8-17 indirect, 18-20 direct, 18-20 indirect]
  # Relative numbers of patients in the strata, for simulation. Leave out for equal ones.
  stratum_sizes: null
  # Sizes of the permuted blocks, each equally likely.
  block_sizes: [4, 8]

# Response-adaptive allocation, from the first look.
allocation:
  # From M = P(lowest median), the median's SE and the arm's size N: printed is sqrt(M SE) / N, root_ratio sqrt(M SE /
  # N), variance sqrt(M SE^2 / (N + 1)). equal does not adapt.
  weight: printed
  # A smaller share than this becomes zero until the next look.
  floor: 0.05
  # The arms that compete for the lowest median.
  best_among: all
  # Adjust each stratum's probabilities to balance the strata.
  balance_strata: false

# Priors of the model behind allocation and prediction.
priors:
  # Beta prior on each arm's death rate.
  mortality_beta: [0.5, 0.5]
  # Range of the gamma shape of survivors' time on support.
  shape_range: [1.0, 100.0]
  # Its prior density is the shape to this power.
  shape_power: -1.5
  # Mean of the exponential prior on the base arm's rate.
  rate_mean: 0.06666666666666667
  # Shape of the mean-1 gamma prior on each factor's rate ratio.
  effect_shape: 3.0
  # The same for their interaction; larger is more additive.
  interaction_shape: 10.0

# How patients are simulated. No analysis uses these.
assumptions:
  # Share who die by the horizon in an arm with no effect.
  mortality: 0.1
  # Mean patients a month, arriving as a Poisson process.
  accrual_per_month: 22.22
  # Free days of survivors in an arm with no effect.
  survivors:
    # Mean free days; time on support is a rounded-down gamma.
    mean: 17.78
    # Standard deviation of those free days.
    sd: 7.44
    # In place of mean and sd: the probability of each of 0, 1, ... horizon free days.
    probabilities: null
  # An effect tilts free days exponentially: deaths included, or among survivors alone.
  effect_on: everyone
  # How finely simulated time on support is measured.
  durations: days

# The treatment effects to simulate, besides none.
scenarios:
  # Mean free days gained in each arm, the first factor varying fastest. The first leads the summary.
  effects:
    - [0.0, 2.0, 0.0, 2.0]
    - [2.0, 0.0, 2.0, 0.0]
    - [2.0, 2.0, 0.0, 0.0]
    - [0.0, 0.0, 2.0, 2.0]
    - [4.0, 2.0, 2.0, 0.0]
    - [2.0, 4.0, 0.0, 2.0]
    - [2.0, 0.0, 4.0, 2.0]
    - [0.0, 2.0, 2.0, 4.0]
    - [2.0, 0.0, 0.0, 0.0]
    - [0.0, 2.0, 0.0, 0.0]
    - [0.0, 0.0, 2.0, 0.0]
    - [0.0, 0.0, 0.0, 2.0]
  # Gains of each factor's second level that the explorer crosses.
  explorer_gains: [0.0, 1.0, 2.0, 3.0]

# How much to simulate, and how.
simulation:
  # Fixes every simulated trial.
  seed: 20220425
  # Simulated trials per scenario.
  trials: 5000
  # Simulated trials for the scenario with no effect.
  null_trials: 16000
  # tuned approximates the predictive probabilities; exact samples them.
  method: tuned
  # Posterior draws per simulated look: the most, if tuned.
  draws: 1000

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
  definition: after_last_liberation
  # For free_periods: the shortest that counts.
  shortest_period_hours: 48.0
  # For a factorial model: time is kept in days or minutes. Leave out to go by most scores.
  resolution: null
  # The kinds of support that count. Leave empty for all.
  supports: []
  # Kinds that the file holds and that do not count.
  other_supports: []
  # An outcome unknown after follow-up: refuse the file, score zero, prorate, or leave_out.
  unknown: zero
  # In a time to a good event, such as recovery, the dead stay at_risk with no event to the end. Write censored only
  # if the protocol prespecified it.
  death_before_event: at_risk

# What `trialcore analyze` adds to the primary analysis.
plan:
  # Besides intention to treat.
  populations:
    - name: Per protocol
      rules: [{column: intervention_given, equals: 'yes'}, {column: withdrawn_in_24_hours, equals: 'no'}, {column: consent_withdrawn, equals: 'no'}]
  # The column of the arm whose treatment was received.
  received: null
  # The column of sites.
  site: site
  # Patients screened, for the CONSORT diagram.
  screened: null
  # Columns of numbers that stand for categories.
  categorical: []
  # Yes/no variables made from others.
  flags:
    - {name: responder, any_of: [{column: pf_rise, at_least: 20.0}, {column: oi_fall_percent, at_least: 10.0}]}
  # What reports call a variable, such as {pf: P/F ratio}.
  labels:
    injury: Lung injury
    died_90: Died by day 90
    picu_days: Days in intensive care
    hospital_days: Days in hospital
    organ_failure_free_days: Days free of organ failure
    switched: Switched treatment
    withdrawn_in_24_hours: Withdrawn within 24 hours
  # The units that follow a label, such as {age: years}.
  units: {}
  # Exposure to treatment over time.
  exposure: null
  # The analyses, in the order to report them.
  analyses:
    - {name: Baseline, source: Section 6.4, model: table, outcomes: [age_group, injury, sex, race, region]}
    - name: Interaction of the two factors
      source: Section 6.2
      model: factorial_interaction
      outcomes: [free_days]
    - {name: Free days by arm, source: Section 6.2, model: box, outcomes: [free_days]}
    - name: Time to liberation
      source: Section 6.2
      model: kaplan_meier
      outcomes: [days_on_support]
      event: liberated
    - name: 'Time to liberation, adjusted'
      source: Section 6.2
      model: cox
      outcomes: [days_on_support]
      covariates: [age_group, injury]
      event: liberated
    - name: 'Time to liberation, adjusted, per protocol'
      source: Sections 6.1 and 6.2
      model: cox
      outcomes: [days_on_support]
      population: Per protocol
      covariates: [age_group, injury]
      event: liberated
    - name: Days free of nonpulmonary organ failure
      source: Section 6.3
      model: rank
      outcomes: [organ_failure_free_days]
      population: Per protocol
      alpha: 0.025
    - name: 'Time in organ failure, adjusted'
      source: Section 6.3
      model: cox
      outcomes: [days_not_free.organ_failure_free_days]
      population: Per protocol
      alpha: 0.025
      covariates: [age_group, injury]
      event: any_free.organ_failure_free_days
    - name: In-hospital death by day 90
      source: Section 6.4
      model: logistic
      outcomes: [died_90]
      population: Per protocol
      alpha: 0.025
      covariates: [age_group, injury]
    - name: Survivors' time on ventilation
      source: Section 6.4
      model: cox
      outcomes: [days_on_support]
      population: Per protocol
      among: [{column: died_90, equals: 'no'}]
      alpha: 0.025
      covariates: [age_group, injury]
      event: liberated
    - name: Survivors' stays
      source: Section 6.4
      model: cox
      outcomes: [picu_days, hospital_days]
      population: Per protocol
      among: [{column: died_90, equals: 'no'}]
      alpha: 0.025
      covariates: [age_group, injury]
    - name: Function at discharge
      source: Section 6.4
      model: linear
      outcomes: [functional_status_at_discharge]
      population: Per protocol
      alpha: 0.025
      covariates: [age_group, injury]
    - name: Function and quality of life over time
      source: Section 6.4
      model: repeated_gee
      outcomes: [functional_status, quality_of_life]
      population: Per protocol
      alpha: 0.025
      covariates: [age_group, injury]
    - name: 'Responders, switches and compliance'
      source: Section 6.5
      model: table
      outcomes: [responder, switched, compliance]
    - name: Among responders
      source: Section 6.5
      model: rank
      outcomes: [free_days]
      among: [{column: responder, equals: 'yes'}]
    - name: Adjusted for calendar time
      source: Section 6.5
      model: linear
      outcomes: [free_days]
      covariates: [months]
      robust: true
    - name: 'Organ failure, adjusted for calendar time'
      source: Section 6.5
      model: linear
      outcomes: [organ_failure_free_days]
      population: Per protocol
      alpha: 0.025
      covariates: [months]
      robust: true
    - name: 'By time, sex, race and compliance'
      source: Section 6.5
      model: subgroups
      outcomes: [free_days]
      robust: true
      subgroups: [months, sex, race, compliance]
    - name: 'Organ failure, by time'
      source: Section 6.5
      model: subgroups
      outcomes: [organ_failure_free_days]
      population: Per protocol
      alpha: 0.025
      robust: true
      subgroups: [months]
    - {name: Adjusted for site, source: Section 6.5, model: mixed, outcomes: [free_days]}
    - name: Adjusted for region
      source: Section 6.5
      model: linear
      outcomes: [free_days]
      covariates: [region]
      robust: true
