# An invented trial that shares no name or number with a preset.
format: 1
family: sequential
trial: {name: SEDATE, title: 'Light <or> deep sedation, at $5 or $6'}
arms: {control: 'Deep | $1', treatment: '_Light {x}'}
endpoint: {name: days free of coma, short: CFD, horizon: 14, scoring: alive_and_free}
max_n: 500
looks: [200, 350]
boundaries: {alpha: 0.03, sides: 1, spending: hwang_shih_decani, gamma: -2}
futility: {looks: [200], conditional_power: 0.15, binding: true}
randomization: {block_sizes: [8]}
sample_size: {power: 0.85}
assumptions:
  control: {mortality: 0.2, no_free_day: 0.1, free_days: {normal: [8, 4]}, mean_death_day: 5}
  accrual_per_month: 40
scenarios: {effect: {mortality_effect: 0.05, survivor_effect: 1.1}}
