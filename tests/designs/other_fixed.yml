# An invented study that shares no name or number with a preset.
format: 1
family: fixed
trial: {name: RENAL, title: 'Which score for <dialysis>?'}
endpoint: {name: days free of dialysis, short: DFD, horizon: 60, scoring: worst_rank}
max_n: 440
studies:
  - name: Pilot $1 $2
    arms: {control: Late, treatment: Early}
    control: {mortality: 0.4, no_free_day: 0.05, free_days: {uniform: [20, 55]}, mean_death_day: 10}
    treatment: {mortality: 0.34, no_free_day: 0.06, free_days: {uniform: [24, 58]}, mean_death_day: 20}
scenarios: {sizes: [220, 440, 660], mortality_effects: [0, 0.07], survivor_effects: [0, 3]}
