# CHILL before its amendment, after "Statistical Plan 1.0" (July 30, 2020). Patients are simulated as for the chill preset.
# The plan's mixed model is approximated by a linear model with a term for each stratum. It names no futility threshold;
# 0.07 is the conditional power at which it would pause the trial.

# Version of the design-file format.
format: 1

# The family of the design, which decides what fields this file has.
family: sequential

# The trial's name and title, as the report prints them.
trial:
  # The trial's short name, which is used in headings.
  name: CHILL
  # The trial's title: one line that says what the trial tests.
  title: Therapeutic hypothermia for patients with acute respiratory distress syndrome

# The protocol's details, for the report's title page and amendment chapter.
protocol:
  # The protocol's version.
  version: Statistical plan 1.0
  # The protocol's date, as YYYY-MM-DD.
  date: '2020-07-30'
  # The reason for amending the protocol.
  rationale: null

# The names of the two arms, which are allocated equally.
arms:
  # Name of the control arm.
  control: Usual temperature
  # Name of the experimental arm.
  treatment: Hypothermia

# The primary endpoint.
endpoint:
  # The endpoint's name as it would read within a sentence, such as ventilator-free days.
  name: ventilator-free days
  # The endpoint's short name or abbreviation, which is used in tables.
  short: VFD
  # The length of each patient's follow-up, in days from randomization. Free days run from 0 to this horizon.
  horizon: 28
  # How a death is ranked. free_days scores a death as zero free days. alive_and_free ranks a death below every
  # survivor. worst_rank also ranks an earlier death below a later death.
  scoring: free_days

# The stratified primary test. van_elteren compares ranks. means compares mean free days.
test: means

# The maximum sample size, in both arms together.
max_n: 324

# The number of patients whose outcome counts at each interim analysis.
looks: [81, 162, 243]

# When an interim analysis counts a death. at_horizon waits until the patient's horizon, as for a survivor. at_once
# counts a death as soon as it happens, which overstates mortality.
deaths_count: at_once

# The significance level, and the boundaries for stopping for benefit or harm.
boundaries:
  # The significance level of the whole trial. With sides: 2, it covers benefit and harm together.
  alpha: 0.05
  # The number of sides of the test. 2 spends half of alpha on benefit and half on harm. 1 spends it all on benefit.
  sides: 2
  # The Lan-DeMets alpha-spending function: obrien_fleming, pocock or hwang_shih_decani.
  spending: obrien_fleming
  # The parameter of the hwang_shih_decani spending function. A lower value spends less at early analyses.
  gamma: -4.0
  # Whether a two-sided design stops at an interim analysis when z crosses the boundary for harm.
  stop_for_harm: false
  # The target one-sided type I error. Leave out to use alpha / sides.
  target: null

# The rule for stopping for futility. Leave out for no such rule.
futility:
  # The interim analyses at which the futility rule applies. Each must be one of the design's looks.
  looks: [162]
  # The trial stops for futility if its conditional power under the current trend is below this value.
  conditional_power: 0.07
  # What conditional power counts as success. boundaries means crossing the design's boundary for benefit at any later
  # analysis. nominal means passing the critical value of a trial with no interim analyses, which overstates the
  # probability of success.
  aim: nominal
  # Whether the futility rule is binding. A binding rule lowers the boundaries for benefit, so the type I error holds
  # only if the rule is obeyed.
  binding: false

# Randomization in permuted blocks within strata. The primary test uses the same strata.
randomization:
  # The names of the randomization strata.
  strata: [Site 1 prone, Site 1 supine, Site 2 prone, Site 2 supine, Site 3 prone, Site 3 supine, Site 4 prone, Site 4 supine, Site 5 prone, Site 5 supine, Site 6 prone, Site 6 supine, Site 7 prone, Site 7 supine, Site 8 prone, Site 8 supine, Site 9 prone, Site 9 supine, Site 10 prone, Site 10 supine, Site 11 prone, Site 11 supine, Site 12 prone, Site 12 supine, Site 13 prone, Site 13 supine, Site 14 prone, Site 14 supine]
  # The relative number of simulated patients in each stratum. Leave out for strata of equal size.
  stratum_sizes: [6.0, 6.0, 5.0, 5.0, 4.0, 4.0, 4.0, 4.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
  # The sizes of the permuted blocks. Each size is equally likely.
  block_sizes: [2, 4, 6]

# The inputs of the report's chapter on sample size.
sample_size:
  # The power that the trial is planned for.
  power: 0.9
  # The difference in mean free days that the sample size formula assumes. Give it together with sd, or leave out both
  # to take them from scenarios.effect.
  difference: 4.0
  # The standard deviation of free days that the sample size formula assumes. Give it together with difference, or
  # leave out both to take them from scenarios.effect.
  sd: 10.0

# The assumptions from which patients are simulated. No analysis uses them.
assumptions:
  # The distribution of outcomes in the control arm.
  control:
    # The proportion of the arm's patients who die by the horizon.
    mortality: 0.32
    # The proportion of the arm's patients who are alive at the horizon with no free day.
    no_free_day: 0.32
    # The distribution of free days among survivors who have any free day.
    free_days:
      # The lower and upper limits of a uniform distribution of free days. Use only one of uniform, normal and
      # probabilities.
      uniform: [4.4, 25.6]
      # The mean and standard deviation of a normal distribution of free days, which is truncated at 1 and at the
      # horizon.
      normal: null
      # The probability of each number of free days, from 1 to the horizon.
      probabilities: null
    # The mean day of death among patients who die by the horizon. Leave out to spread the deaths evenly.
    mean_death_day: null
  # The proportion of the experimental arm who cross over, and so have the outcomes of control patients.
  crossover: 0.1
  # The proportion of patients who withdraw before the horizon. A survivor's free days are then prorated.
  withdrawal: 0.02
  # The mean number of patients enrolled each month, who arrive as a Poisson process.
  accrual_per_month: 9.0
  # Whether simulated trials ignore the futility rule, as if the monitoring board always overruled it.
  overrule_futility: false

# The treatment effects to simulate.
scenarios:
  # The treatment effect that the trial is planned for.
  effect:
    # The absolute reduction in mortality. 0.05 is five percentage points.
    mortality_effect: 0.09
    # The absolute reduction in the proportion of patients who survive with no free day.
    zero_effect: 0.09
    # The gain in mean free days among survivors who have any free day.
    survivor_effect: 2.4
  # The multiples of scenarios.effect to simulate. A negative multiple is a harmful effect.
  multiples: [-1.0, -0.5, 0.0, 0.25, 0.5, 0.75, 1.0, 1.25]

# The random seed, the number of trials to simulate, and the method of computation.
simulation:
  # The random seed. The same seed gives the same simulated trials.
  seed: 20210525
  # The number of trials to simulate under each scenario.
  trials: 20000
  # The number of trials to simulate under no treatment effect, to estimate the type I error.
  null_trials: 200000
  # This setting has no effect in the sequential family: tuned and exact give the same simulated trials.
  method: tuned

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
  definition: free_periods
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
  unknown: prorate
  # How to analyse a patient who dies before a good event, such as recovery. at_risk keeps the patient at risk, with
  # no event, to the end of follow-up. censored censors the patient at death; use it only if the protocol prespecified
  # that.
  death_before_event: at_risk

# The analysis plan: the analyses that `trialcore analyze` adds to the primary analysis.
plan:
  # The populations to analyse besides the intention-to-treat population.
  populations:
    - name: Per protocol
      rules: [{column: hours_alive, at_least: 54.0}, {column: followed_up, equals: 'yes'}, {column: blocks_on_target, at_least: 20.0, arm: Hypothermia}]
      as_treated: true
  # The column that names the arm whose treatment each patient received.
  received: received
  # The column that gives each patient's site.
  site: site
  # The number of patients screened, for the CONSORT diagram.
  screened: null
  # The columns whose numbers are codes for categories.
  categorical: []
  # New yes/no variables, each defined by rules on other variables.
  flags: []
  # The label that reports give each variable, such as {pf: P/F ratio}.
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
  # The unit that reports print after each variable's label, such as {age: years}.
  units: {pf_ratio: mm Hg, temperature: °C}
  # How to summarize exposure to treatment from a repeated measure, such as temperature.
  exposure:
    # The column of the visits file that holds the repeated measure, such as temperature.
    measure: temperature
    # The length of each block of time, in hours. A block is judged by its highest reading.
    block_hours: 2.0
    # How many hours after randomization the report's plot and table of exposure cover.
    hours: 54.0
    # The lower limit of the measure's target range.
    low: 34.0
    # The upper limit of the measure's target range. A block is on target if its highest reading is below this.
    high: 35.0
    # How many consecutive blocks the variable blocks_on_target examines, starting at the patient's first block on
    # target.
    blocks: 24
  # The plan's analyses, in the order in which the report shows them.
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
