# The alive-and-ventilator-free endpoint in four ARDS Network trials, after "Alive and Ventilator-Free: A
# Hierarchical, Composite Outcome for Clinical Trials in the Acute Respiratory Distress Syndrome" (2020).
# Mortality is as in its table 3. The other inputs are reconstructed from that table's quartiles.

# Version of the design-file format.
format: 1

# The family of the design, which decides what fields this file has.
family: fixed

# The trial's name and title, as the report prints them.
trial:
  # The trial's short name, which is used in headings.
  name: AVF
  # The trial's title: one line that says what the trial tests.
  title: The alive-and-ventilator-free endpoint in four ARDS Network trials

# The protocol's details, for the report's title page and amendment chapter.
protocol:
  # The protocol's version.
  version: null
  # The protocol's date, as YYYY-MM-DD.
  date: null
  # The reason for amending the protocol.
  rationale: null

# The primary endpoint. The report compares all three scorings of a death, whichever you choose here.
endpoint:
  # The endpoint's name as it would read within a sentence, such as ventilator-free days.
  name: ventilator-free days
  # The endpoint's short name or abbreviation, which is used in tables.
  short: VFD
  # The length of each patient's follow-up, in days from randomization. Free days run from 0 to this horizon.
  horizon: 28
  # How a death is ranked. free_days scores a death as zero free days. alive_and_free ranks a death below every
  # survivor. worst_rank also ranks an earlier death below a later death.
  scoring: alive_and_free

# The sample size of the trial, in both arms together.
max_n: 1000

# The two-sided significance level of the Wilcoxon test.
alpha: 0.05

# The target one-sided type I error. Leave out to use half of alpha.
target: null

# The power for which the report finds the sample size.
power: 0.8

# The studies to simulate, each with the true outcomes of its two arms. The first study is the leading scenario, in
# which power is quoted.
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

# The sample sizes and treatment effects to simulate.
scenarios:
  # The total sample sizes at which to estimate each study's power.
  sizes: [100, 200, 300, 400, 500, 600, 700, 800, 900, 1000]
  # The absolute reductions in mortality to simulate, starting from the first study's control arm.
  mortality_effects: [0.0, 0.02, 0.04, 0.06, 0.08, 0.1]
  # The gains in mean free days to simulate, among survivors who have any free day. Each is combined with each of
  # mortality_effects.
  survivor_effects: [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]

# The random seed, and the number of trials to simulate.
simulation:
  # The random seed. The same seed gives the same simulated trials.
  seed: 2020
  # The number of trials to simulate under each scenario.
  trials: 5000
  # The number of trials to simulate under no treatment effect, to estimate the type I error.
  null_trials: 200000

# How to read the patient files of the real trial.
data:
  # The order of day, month and year in a date such as 03/04/21: dmy, mdy or ymd.
  date_order: null
  # The decimal mark in your files: point or comma. It decides whether 1,250 is 1250 or 1.25.
  decimal: null
  # The code page of a text file that is not Unicode, such as cp1251.
  encoding: null
  # The workbook's sheet to read, if several sheets have the same columns.
  sheet: null
  # The codes that mean an unknown value in every column, such as [-99, UNK].
  missing: []
  # What the values in a column mean, such as {DTHFL: {Y: yes, blank: no}}. On the left of a pair, blank matches an
  # empty cell, and other matches any unlisted value. The meaning on the right may be blank, unknown, dead, or any
  # value that the column could hold.
  values: {}
  # The values that a row must have in order to be read, such as {PARAMCD: OS}.
  where: {}
  # The columns to ignore, although their names suggest a role such as the date of death.
  ignore: []
  # The doubts about your data that you have checked, such as [deaths]. The error message for a doubt gives the word
  # to add.
  confirmed: []
  # The name that your files give to the column for each role. A file may lack a column whose name you leave at its
  # default.
  columns:
    # The column of patient identifiers, in every file.
    id: id
    # The column that gives the arm to which the patient was randomized.
    arm: arm
    # The column that gives the second factor's level, if a factorial trial's file has a column for each factor. The
    # role arm then gives the first factor's level.
    second_arm: null
    # The column that gives the patient's randomization stratum.
    stratum: stratum
    # The column that says when the patient was randomized.
    randomized: randomized
    # The yes/no column that says whether the patient died by the horizon. A time of death after the horizon overrules
    # a yes.
    died: died
    # The column that says when the patient died. It is blank for a survivor.
    death: death
    # The column of days from randomization to death, as an alternative to the role death.
    death_day: death_day
    # The column that says when the patient died or was last seen alive. The role died says which.
    last_seen: null
    # The column of days from randomization to death or last contact, as an alternative to the role last_seen.
    last_day: null
    # The column that says when a patient who left the trial early was last seen.
    withdrawn: withdrawn
    # The column of free days that you have already counted. It is used when there is no episodes file.
    free_days: free_days
    # The column of the episodes file that gives the kind of support, such as ventilation.
    support: support
    # The column of the episodes file that says when the episode began.
    start: start
    # The column of the episodes file that says when the episode ended. It is blank if the episode has not ended.
    end: end
    # The column that gives the study day, in a file with a row for each day.
    day: day
    # The column that gives the date, in a file with a row for each day. The date of randomization is day 1.
    date: date
    # The columns that give the patient's status, in a file with a row for each day. A status is yes (on support), no
    # or dead.
    status: []
    # The column of the visits file that gives the hours since randomization.
    hours: hours
  # The arm or factor level that each label in your files stands for, such as {A: Placebo}.
  arm_labels: {}
  # Real categories that would otherwise be read as missing values, such as NA.
  not_missing: []
  # How your files record times such as randomization and death: as dates, or as numbers of days from any origin.
  times: dates
  # The unit of each column of times that is not in elapsed days, such as {AVAL: months}. The unit study_days counts
  # the day of randomization as day 1.
  time_units: {}
  # The column that holds the time of day for each column of dates, such as {entered: hour}. Write null for a column
  # of dates that has no such column.
  times_of_day: {}
  # The number of the first day of follow-up, in a file with a row for each day.
  first_day: 1
  # How to read a day on which a survivor has no status. unknown makes the patient's outcome unknown. as_before
  # carries the last status forward. free counts the day as free.
  unrecorded_days: unknown
  # How to read a survivor who has no episode of support. never_on_support means that the patient needed none. unknown
  # makes the patient's outcome unknown.
  no_episodes: null
  # How free days are counted from episodes of support. after_last_liberation counts from the end of the last episode
  # to the horizon, to the minute. consecutive rounds that time to the nearest day. free_periods adds up the free
  # periods that last at least shortest_period_hours. free_calendar_days counts the days with no support at any time.
  definition: after_last_liberation
  # The shortest free period that counts under definition: free_periods, in hours.
  shortest_period_hours: 48.0
  # Whether time on support was recorded in days or minutes, which a factorial design's Bayesian model must know.
  # Leave out to follow the majority of the scores.
  resolution: null
  # The kinds of support that count against free days. Leave empty to count every kind.
  supports: []
  # The kinds of support that appear in your files but do not count against free days.
  other_supports: []
  # What to do with a patient whose follow-up is over but whose outcome is unknown. refuse stops with an error.
  # leave_out omits the patient. On a free-days endpoint, zero scores no free days, and prorate scales the observed
  # free days up to the horizon.
  unknown: refuse
  # How to analyse a patient who dies before a good event, such as recovery. at_risk keeps the patient at risk, with
  # no event, to the end of follow-up. censored censors the patient at death; use it only if the protocol prespecified
  # that.
  death_before_event: at_risk

# The analysis plan: the analyses that `trialcore analyze` adds to the primary analysis.
plan:
  # The populations to analyse besides the intention-to-treat population.
  populations: []
  # The column that names the arm whose treatment each patient received.
  received: null
  # The column that gives each patient's site.
  site: stratum
  # The number of patients screened, for the CONSORT diagram.
  screened: null
  # The columns whose numbers are codes for categories.
  categorical: []
  # New yes/no variables, each defined by rules on other variables.
  flags: []
  # The label that reports give each variable, such as {pf: P/F ratio}.
  labels: {}
  # The unit that reports print after each variable's label, such as {age: years}.
  units: {}
  # How to summarize exposure to treatment from a repeated measure, such as temperature.
  exposure: null
  # The plan's analyses, in the order in which the report shows them.
  analyses: []
