# VICTAS, after "Adaptive Design Report for a Trial of the Virginia Cocktail" (April 26, 2018).
# That report gives survivors' free days only as a figure, so assumptions.survivors.sd is a reconstruction.

# Version of the design-file format.
format: 1

# The kind of design.
family: goldilocks

# Names for the report.
trial:
  # Short name, used in headings.
  name: VICTAS
  # What the trial tests, in a line.
  title: 'Vitamin C, thiamine and corticosteroids for patients with sepsis'

# For the title page and the amendment chapter.
protocol:
  # The protocol's version.
  version: null
  # Its date, as YYYY-MM-DD.
  date: '2018-04-26'
  # Why it was amended.
  rationale: null

# The two arms, allocated equally.
arms:
  # Name of the control arm.
  control: Placebo
  # Name of the experimental arm.
  treatment: Virginia Cocktail

# The primary endpoint. Deaths count up to the same horizon.
endpoint:
  # The endpoint in words, as it reads within a sentence.
  name: vasopressor- and ventilator-free days
  # Its abbreviation, used in tables.
  short: VVFD
  # Days of follow-up. Free days run from 0 to this.
  horizon: 30
  # free_days scores death as zero days; alive_and_free ranks it below zero days.
  scoring: free_days

# Most patients that the trial may enrol, both arms together.
max_n: 2000

# Early looks that stop only for a large mortality benefit. Leave out for none.
early_mortality:
  # Patients randomized at each early look.
  looks: [200, 300, 400]
  # One-sided level of the mortality test after a stop at an early look.
  alpha: 0.001
  # Stop when that test's predictive probability exceeds this.
  success: 0.9

# Patients randomized at each main look.
looks: [500, 1000, 1500]

# One-sided significance levels.
alpha:
  # Level of the Wilcoxon test of free days.
  primary: 0.022
  # Level of the chi-square test of mortality, made once free days succeed.
  mortality: 0.024
  # The type I error that the whole design is meant to hold.
  target: 0.025

# Predictive probabilities at which a main look acts.
thresholds:
  # Stop when free days at max_n are less likely than this to succeed.
  futility: 0.1
  # Expect success on free days at the current size above this.
  success: 0.95
  # Expect success on mortality at the current size above this.
  mortality_success: 0.95
  # Go on despite expected success on free days while mortality at max_n is at least this likely to succeed. Leave out
  # for no bypass.
  bypass: 0.1

# Priors of the model that predicts unknown outcomes.
priors:
  # SD of the normal prior on control log odds of death.
  control_log_odds_sd: 2.0
  # SD of the normal prior on the log odds ratio of death.
  log_odds_ratio_sd: 10.0
  # Dirichlet weight on each count of control survivors' free days. It is worth horizon + 1 times as many patients.
  # Left out, it is worth one patient.
  dirichlet: 0.3333333333333333
  # SD of the normal prior on the treated survivors' tilt per day.
  tilt_sd: 1.0
  # Beta prior on each arm's death rate, for predicting the mortality test.
  mortality_beta: [0.5, 0.5]

# How patients are simulated. No analysis uses these.
assumptions:
  # Share of control patients who die by the horizon.
  control_mortality: 0.25
  # Mean patients a month, arriving as a Poisson process.
  accrual_per_month: 80.0
  # Free days of control patients who survive.
  survivors:
    # Mean free days; time on support is a rounded-down gamma.
    mean: 20.0
    # Standard deviation of those free days.
    sd: 4.35
    # In place of mean and sd: the probability of each of 0, 1, ... horizon free days.
    probabilities: null

# The treatment effects to simulate.
scenarios:
  # Absolute reductions in mortality; 0.05 is five percentage points.
  mortality_effects: [0.0, 0.025, 0.05, 0.075, 0.1, 0.2]
  # Mean free days gained by survivors. Crossed with the above.
  survivor_effects: [0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4]
  # Scenarios shown in detail. The first leads the summary.
  featured:
    - {mortality_effect: 0.05, survivor_effect: 0.6}
    - {mortality_effect: 0.2, survivor_effect: 0.6}

# How much to simulate, and how.
simulation:
  # Fixes every simulated trial.
  seed: 20180426
  # Simulated trials per scenario.
  trials: 5000
  # Simulated trials for the scenario with no effect.
  null_trials: 200000
  # tuned approximates the predictive probabilities; exact samples them.
  method: tuned
  # Posterior draws per simulated look: the most, if tuned.
  draws: 2500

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
  definition: consecutive
  # For free_periods: the shortest that counts.
  shortest_period_hours: 48.0
  # For a factorial model: time is kept in days or minutes. Leave out to go by most scores.
  resolution: null
  # The kinds of support that count. Leave empty for all.
  supports: [ventilator, vasopressor]
  # Kinds that the file holds and that do not count.
  other_supports: []
  # An outcome unknown after follow-up: refuse the file, score zero, prorate, or leave_out.
  unknown: refuse
  # In a time to a good event, such as recovery, the dead stay at_risk with no event to the end. Write censored only
  # if the protocol prespecified it.
  death_before_event: at_risk

# What `trialcore analyze` adds to the primary analysis.
plan:
  # Besides intention to treat.
  populations: []
  # The column of the arm whose treatment was received.
  received: null
  # The column of sites.
  site: stratum
  # Patients screened, for the CONSORT diagram.
  screened: null
  # Columns of numbers that stand for categories.
  categorical: []
  # Yes/no variables made from others.
  flags: []
  # What reports call a variable, such as {pf: P/F ratio}.
  labels: {}
  # The units that follow a label, such as {age: years}.
  units: {}
  # Exposure to treatment over time.
  exposure: null
  # The analyses, in the order to report them.
  analyses: []
