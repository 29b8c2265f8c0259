# PROSpect, after "Statistical Analysis and Adaptive Design Plan for the PROSpect Trial" (April 25, 2022).
# Reconstructed, since the plan leaves them unstated: assumptions.survivors.sd, assumptions.effect_on, equal strata,
# allocation.weight, allocation.best_among, thresholds.gain_is and thresholds.futility_allocation.

# Version of the design-file format.
format: 1

# The family of the design, which decides what fields this file has.
family: factorial

# The trial's name and title, as the report prints them.
trial:
  # The trial's short name, which is used in headings.
  name: PROSpect
  # The trial's title: one line that says what the trial tests.
  title: Prone positioning and oscillatory ventilation for children with severe acute respiratory distress syndrome

# The protocol's details, for the report's title page and amendment chapter.
protocol:
  # The protocol's version.
  version: null
  # The protocol's date, as YYYY-MM-DD.
  date: '2022-04-25'
  # The reason for amending the protocol.
  rationale: null

# The two factors that are randomized. Their levels combine into four arms.
factors:
  - {name: positioning, levels: [Supine, Prone]}
  - {name: ventilation, levels: [CMV, HFOV]}

# The primary endpoint. A survivor's free days are the horizon minus the time on support.
endpoint:
  # The endpoint's name as it would read within a sentence, such as ventilator-free days.
  name: ventilator-free days
  # The endpoint's short name or abbreviation, which is used in tables.
  short: VFD
  # The length of each patient's follow-up, in days from randomization. Free days run from 0 to this horizon.
  horizon: 28
  # How a death is ranked. free_days scores a death as zero free days. alive_and_free ranks a death below every
  # survivor.
  scoring: free_days

# The maximum sample size, in all arms together.
max_n: 800

# The number of patients who have completed follow-up at each interim analysis.
looks: [300, 400, 500, 600, 700]

# The one-sided significance level of the final tests, and their target type I error.
alpha:
  # The significance level of each of the four one-sided van Elteren tests. Each level of a factor is tested against
  # the other level.
  primary: 0.02
  # The target type I error of each of the four tests.
  target: 0.025

# The thresholds on predictive probabilities at which an interim analysis drops a factor's level or stops the trial.
thresholds:
  # A factor's level is dropped if the other level's predictive probability of success, with the patients already
  # enrolled, is over this threshold.
  success: 0.95
  # Enrolment stops for futility if every undecided test's predictive probability of success at max_n is under this
  # threshold.
  futility: 0.1
  # The futility threshold at an interim analysis that drops a factor's level. Enrolment stops if both undecided tests
  # have a predictive probability of success at max_n under this threshold, and would gain no more than
  # thresholds.gain from continuing.
  futility_after_drop: 0.5
  # The largest gain from continuing at which futility_after_drop can stop the trial. The gain is the rise in a test's
  # predictive probability of success if enrolment continues to max_n.
  gain: 0.1
  # The scale of thresholds.gain. absolute is a difference in predictive probability. relative is a proportion of the
  # predictive probability with the patients already enrolled.
  gain_is: absolute
  # The allocation that predictions at max_n assume. after_drop leaves out any arms that are dropped at the same
  # interim analysis. before_drop still includes them.
  futility_allocation: after_drop

# The permuted blocks that allocate patients equally until the first interim analysis.
randomization:
  # The names of the randomization strata.
  strata: [<1 direct, <1 indirect, 1-7 direct, 1-7 indirect, 8-17 direct, 8-17 indirect, 18-20 direct, 18-20 indirect]
  # The relative number of simulated patients in each stratum. Leave out for strata of equal size.
  stratum_sizes: null
  # The sizes of the permuted blocks. Each size is equally likely.
  block_sizes: [4, 8]

# Response-adaptive allocation, which starts at the first interim analysis.
allocation:
  # The formula for an arm's allocation weight. M is the posterior probability that the arm has the lowest median time
  # on support, S is the posterior standard deviation of that median, and N is the arm's sample size. printed is
  # sqrt(M * S) / N. root_ratio is sqrt(M * S / N). variance is sqrt(M * S^2 / (N + 1)). equal turns adaptation off.
  weight: printed
  # An arm whose allocation probability is under this floor gets no patients until the next interim analysis.
  floor: 0.05
  # The arms among which the probability of the lowest median time on support is computed: all, or only those still
  # open.
  best_among: all
  # Whether to adjust the allocation probabilities in each stratum, so that the arms have a similar mix of strata.
  balance_strata: false

# The priors of the Bayesian model that gives the allocation probabilities and the predictive probabilities.
priors:
  # The two parameters of the beta prior on each arm's mortality.
  mortality_beta: [0.5, 0.5]
  # The range of the prior on the shape parameter of the gamma distribution of survivors' time on support.
  shape_range: [1.0, 100.0]
  # The exponent of the prior on the gamma shape parameter. The prior density is proportional to the shape raised to
  # this exponent.
  shape_power: -1.5
  # The mean of the exponential prior on the gamma rate parameter, per day, in the arm that has the first level of
  # both factors.
  rate_mean: 0.06666666666666667
  # The shape of the gamma prior on each factor's rate ratio. The prior has a mean of 1.
  effect_shape: 3.0
  # The shape of the gamma prior on the interaction of the two factors, which has a mean of 1. A larger shape allows
  # less interaction.
  interaction_shape: 10.0

# The assumptions from which patients are simulated. No analysis uses them.
assumptions:
  # The proportion of patients who die by the horizon, in an arm with no treatment effect.
  mortality: 0.1
  # The mean number of patients enrolled each month, who arrive as a Poisson process.
  accrual_per_month: 22.22
  # The distribution of survivors' free days, in an arm with no treatment effect.
  survivors:
    # The mean of survivors' free days. Their time on support is simulated from a gamma distribution, and rounded
    # down.
    mean: 17.78
    # The standard deviation of survivors' free days.
    sd: 7.44
    # The probability that a survivor has each number of free days, from 0 to the horizon. Use this in place of mean
    # and sd.
    probabilities: null
  # Which patients a simulated treatment effect reaches. The effect is an exponential tilt of the distribution of free
  # days. everyone includes deaths in the tilt, so a better arm also has fewer deaths. survivors leaves mortality
  # unchanged.
  effect_on: everyone
  # The unit to which simulated time on support is rounded down: days or minutes.
  durations: days

# The treatment effects to simulate. The scenario with no effect is always simulated too.
scenarios:
  # The scenarios, each a list of the mean free days gained in the four arms. The first factor varies fastest, so [0,
  # 2, 0, 2] gives two days to its second level. The first scenario is the leading scenario, in which power is quoted.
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
  # The mean free days gained by a factor's second level, in the report's grid of scenarios. The grid has every
  # combination of these gains for the two factors.
  explorer_gains: [0.0, 1.0, 2.0, 3.0]

# The random seed, the number of trials to simulate, and the method of computation.
simulation:
  # The random seed. The same seed gives the same simulated trials.
  seed: 20220425
  # The number of trials to simulate under each scenario.
  trials: 5000
  # The number of trials to simulate under no treatment effect, to estimate the type I error.
  null_trials: 16000
  # How simulations compute predictive probabilities. tuned uses fast approximations. exact samples the posterior
  # distribution.
  method: tuned
  # The number of posterior draws at each simulated interim analysis. Under method: tuned, this is an upper limit.
  draws: 1000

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
  unknown: zero
  # How to analyse a patient who dies before a good event, such as recovery. at_risk keeps the patient at risk, with
  # no event, to the end of follow-up. censored censors the patient at death; use it only if the protocol prespecified
  # that.
  death_before_event: at_risk

# The analysis plan: the analyses that `trialcore analyze` adds to the primary analysis.
plan:
  # The populations to analyse besides the intention-to-treat population.
  populations:
    - name: Per protocol
      rules: [{column: intervention_given, equals: 'yes'}, {column: withdrawn_in_24_hours, equals: 'no'}, {column: consent_withdrawn, equals: 'no'}]
  # The column that names the arm whose treatment each patient received.
  received: null
  # The column that gives each patient's site.
  site: site
  # The number of patients screened, for the CONSORT diagram.
  screened: null
  # The columns whose numbers are codes for categories.
  categorical: []
  # New yes/no variables, each defined by rules on other variables.
  flags:
    - {name: responder, any_of: [{column: pf_rise, at_least: 20.0}, {column: oi_fall_percent, at_least: 10.0}]}
  # The label that reports give each variable, such as {pf: P/F ratio}.
  labels:
    injury: Lung injury
    died_90: Died by day 90
    picu_days: Days in intensive care
    hospital_days: Days in hospital
    organ_failure_free_days: Days free of organ failure
    switched: Switched treatment
    withdrawn_in_24_hours: Withdrawn within 24 hours
  # The unit that reports print after each variable's label, such as {age: years}.
  units: {}
  # How to summarize exposure to treatment from a repeated measure, such as temperature.
  exposure: null
  # The plan's analyses, in the order in which the report shows them.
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
