# An invented trial that shares no name or number with a preset.
format: 1
family: factorial
trial: {name: FLUIDS, title: 'Which fluid, and how <much> of it? $1 or $2'}
factors:
  - {name: fluid, levels: ['_Saline <0.9%>', 'Ringer|s $']}
  - {name: dose, levels: [Low, '$High {x}']}
endpoint: {name: days free of dialysis, short: DFD, horizon: 21, scoring: alive_and_free}
max_n: 480
looks: [180, 330]
alpha: {primary: 0.017, target: 0.03}
thresholds: {success: 0.97, futility: 0.07}
randomization: {block_sizes: [12], strata: [North, South], stratum_sizes: [2, 1]}
allocation: {weight: variance, floor: 0.08, balance_strata: true}
assumptions: {mortality: 0.15, accrual_per_month: 35, survivors: {mean: 14, sd: 4}}
scenarios: {effects: [[0, 1.5, 0, 1.5], [0, 1.5, 2.5, 4]], explorer_gains: [0, 1.5]}
