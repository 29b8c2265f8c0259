# VICTAS, after "Adaptive Design Report for a Trial of the Virginia Cocktail" (April 26, 2018).
# That report gives survivors' free days only as a figure, so assumptions.survivors.sd is a reconstruction.

# Version of the design-file format.
format: 1

# The family of the design, which decides what fields this file has.
family: goldilocks

# The trial's name and title, as the report prints them.
trial:
  # The trial's short name, which is used in headings.
  name: VICTAS
  # The trial's title: one line that says what the trial tests.
  title: 'Vitamin C, thiamine and corticosteroids for patients with sepsis'

# The protocol's details, for the report's title page and amendment chapter.
protocol:
  # The protocol's version.
  version: null
  # The protocol's date, as YYYY-MM-DD.
  date: '2018-04-26'
  # The reason for amending the protocol.
  rationale: null

# The names of the two arms, which are allocated equally.
arms:
  # Name of the control arm.
  control: Placebo
  # Name of the experimental arm.
  treatment: Virginia Cocktail

# The primary endpoint. The mortality test counts deaths up to the same horizon.
endpoint:
  # The endpoint's name as it would read within a sentence, such as ventilator-free days.
  name: vasopressor- and ventilator-free days
  # The endpoint's short name or abbreviation, which is used in tables.
  short: VVFD
  # The length of each patient's follow-up, in days from randomization. Free days run from 0 to this horizon.
  horizon: 30
  # How a death is ranked. free_days scores a death as zero free days. alive_and_free ranks a death below every
  # survivor.
  scoring: free_days

# The maximum sample size, in both arms together.
max_n: 2000

# Early interim analyses, which stop enrolment only for a large mortality benefit. Leave out for none.
early_mortality:
  # The number of patients randomized at each early interim analysis of mortality.
  looks: [200, 300, 400]
  # The one-sided significance level of the mortality test, if an early interim analysis stops enrolment.
  alpha: 0.001
  # An early interim analysis stops enrolment if the mortality test's predictive probability of success is over this
  # threshold.
  success: 0.9

# The number of patients randomized at each interim analysis, apart from those under early_mortality.
looks: [500, 1000, 1500]

# The one-sided significance levels of the final tests, and the target type I error.
alpha:
  # The one-sided significance level of the Wilcoxon test of free days.
  primary: 0.022
  # The one-sided significance level of the chi-square test of mortality, which is made only if the test of free days
  # succeeds.
  mortality: 0.024
  # The target type I error of the whole design.
  target: 0.025

# The thresholds on predictive probabilities at the interim analyses, apart from those under early_mortality.
thresholds:
  # The trial stops for futility if the predictive probability of success on free days at max_n is under this
  # threshold.
  futility: 0.1
  # Success on free days is expected if its predictive probability, with the patients already enrolled, is over this
  # threshold. Enrolment then stops, unless the bypass rule applies.
  success: 0.95
  # Success on mortality is expected if its predictive probability, with the patients already enrolled, is over this
  # threshold. Enrolment stops if success is expected on both endpoints.
  mortality_success: 0.95
  # The bypass rule. When success is expected on free days alone, enrolment continues if the predictive probability of
  # success on mortality at max_n is at least this threshold. Leave out for no bypass rule.
  bypass: 0.1

# The priors of the Bayesian model that predicts the outcomes that are not yet known.
priors:
  # The standard deviation of the normal prior on the control arm's log odds of death.
  control_log_odds_sd: 2.0
  # The standard deviation of the normal prior on the log odds ratio of death.
  log_odds_ratio_sd: 10.0
  # The Dirichlet prior's weight on each possible number of free days among control survivors. The prior is worth
  # (horizon + 1) times this weight, in patients. Leave out for a prior that is worth one patient.
  dirichlet: 0.3333333333333333
  # The standard deviation of the normal prior on the tilt, which is the treatment effect among survivors. The tilt
  # multiplies the control probability of k free days by exp(tilt * k), before rescaling.
  tilt_sd: 1.0
  # The two parameters of the beta prior on each arm's mortality, which is used to predict the mortality test.
  mortality_beta: [0.5, 0.5]

# The assumptions from which patients are simulated. No analysis uses them.
assumptions:
  # The proportion of control patients who die by the horizon.
  control_mortality: 0.25
  # The mean number of patients enrolled each month, who arrive as a Poisson process.
  accrual_per_month: 80.0
  # The distribution of free days among control patients who survive.
  survivors:
    # The mean of survivors' free days. Their time on support is simulated from a gamma distribution, and rounded
    # down.
    mean: 20.0
    # The standard deviation of survivors' free days.
    sd: 4.35
    # The probability that a survivor has each number of free days, from 0 to the horizon. Use this in place of mean
    # and sd.
    probabilities: null

# The treatment effects to simulate.
scenarios:
  # The absolute reductions in mortality to simulate. 0.05 is five percentage points.
  mortality_effects: [0.0, 0.025, 0.05, 0.075, 0.1, 0.2]
  # The gains in survivors' mean free days to simulate. Each is combined with each of mortality_effects.
  survivor_effects: [0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4]
  # The scenarios that the report shows in detail. The first is the leading scenario, in which power is quoted.
  featured:
    - {mortality_effect: 0.05, survivor_effect: 0.6}
    - {mortality_effect: 0.2, survivor_effect: 0.6}

# The random seed, the number of trials to simulate, and the method of computation.
simulation:
  # The random seed. The same seed gives the same simulated trials.
  seed: 20180426
  # The number of trials to simulate under each scenario.
  trials: 5000
  # The number of trials to simulate under no treatment effect, to estimate the type I error.
  null_trials: 200000
  # How simulations compute predictive probabilities. tuned uses fast approximations. exact samples the posterior
  # distribution.
  method: tuned
  # The number of posterior draws at each simulated interim analysis. Under method: tuned, this is an upper limit.
  draws: 2500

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
  definition: consecutive
  # The shortest free period that counts under definition: free_periods, in hours.
  shortest_period_hours: 48.0
  # Whether time on support was recorded in days or minutes, which a factorial design's Bayesian model must know.
  # Leave out to follow the majority of the scores.
  resolution: null
  # The kinds of support that count against free days. Leave empty to count every kind.
  supports: [ventilator, vasopressor]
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
