# The alive-and-ventilator-free endpoint in four ARDS Network trials, after "Alive and Ventilator-Free: A
# Hierarchical, Composite Outcome for Clinical Trials in the Acute Respiratory Distress Syndrome" (2020).
# Mortality is as in its table 3. The other inputs are reconstructed from that table's quartiles.

# Version of the design-file format.
format: 1

# The kind of design.
family: fixed

# Names for the report.
trial:
  # Short name, used in headings.
  name: AVF
  # What the trial tests, in a line.
  title: The alive-and-ventilator-free endpoint in four ARDS Network trials

# For the title page and the amendment chapter.
protocol:
  # The protocol's version.
  version: null
  # Its date, as YYYY-MM-DD.
  date: null
  # Why it was amended.
  rationale: null

# The primary endpoint. The report sets all three scorings side by side.
endpoint:
  # The endpoint in words, as it reads within a sentence.
  name: ventilator-free days
  # Its abbreviation, used in tables.
  short: VFD
  # Days of follow-up. Free days run from 0 to this.
  horizon: 28
  # free_days scores death as zero days; alive_and_free ranks it below zero days; worst_rank also ranks an earlier
  # death lower.
  scoring: alive_and_free

# Patients in the trial, both arms together.
max_n: 1000

# Two-sided level of the Wilcoxon test.
alpha: 0.05

# The one-sided type I error to hold. Leave out for half of alpha.
target: null

# The power for which the report finds a size.
power: 0.8

# Assumed truths; the first leads.
studies:
  - name: ARMA
    arms: {control: Traditional tidal volume, treatment: Low tidal volume}
    control: {mortality: 0.352, no_free_day: 0.138, free_days: {normal: [60.0, 21.3]}}
    treatment: {mortality: 0.252, no_free_day: 0.129, free_days: {normal: [60.0, 22.1]}}
  - name: ALVEOLI
    arms: {control: Low PEEP, treatment: High PEEP}
    control: {mortality: 0.223, no_free_day: 0.157, free_days: {normal: [23.3, 6.2]}}
    treatment: {mortality: 0.232, no_free_day: 0.185, free_days: {normal: [22.6, 4.9]}}
  - name: FACTT-Fluid
    arms: {control: Liberal fluid, treatment: Conservative fluid}
    control: {mortality: 0.249, no_free_day: 0.177, free_days: {normal: [20.4, 5.4]}}
    treatment: {mortality: 0.215, no_free_day: 0.154, free_days: {normal: [22.7, 4.9]}}
  - name: FACTT-Catheter
    arms: {control: Central venous catheter, treatment: Pulmonary artery catheter}
    control: {mortality: 0.234, no_free_day: 0.091, free_days: {normal: [25.2, 9.8]}}
    treatment: {mortality: 0.23, no_free_day: 0.165, free_days: {normal: [21.5, 5.4]}}

# The sizes and effects to simulate.
scenarios:
  # Total sizes at which to find each study's power.
  sizes: [100, 200, 300, 400, 500, 600, 700, 800, 900, 1000]
  # Absolute reductions in mortality, from the first study's control arm.
  mortality_effects: [0.0, 0.02, 0.04, 0.06, 0.08, 0.1]
  # Mean free days gained by those who have any. Crossed with the above.
  survivor_effects: [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]

# How much to simulate.
simulation:
  # Fixes every simulated trial.
  seed: 2020
  # Simulated trials per scenario.
  trials: 5000
  # Simulated trials for the scenario with no effect.
  null_trials: 200000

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
