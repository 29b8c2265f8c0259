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
  # Posterior draws per simulated look on the exact path.
  draws: 1000
