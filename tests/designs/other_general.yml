# An invented trial that shares no name or number with a preset.
format: 1
family: general
trial: {name: TRIDENT, title: 'Two doses <or> none, at $5 or $6'}
arms: [{name: '_Low {x}'}, {name: 'Sham | $1', control: true, ratio: 2}, {name: High. 5 *mg*}]
endpoint: {kind: binary, name: dialysis by day 10, short: RRT, horizon: 10, better: lower, effect: ratio}
max_n: 720
looks: [280, 520]
boundaries: {alpha: 0.03, sides: 1, spending: kim_demets, rho: 2, futility: {conditional_power: 0.1}}
randomization: {block_sizes: [4, 8]}
assumptions: {rate: 0.42, accrual_per_month: 33}
scenarios: [{name: The high dose <b>works</b>, rates: [0.42, 0.42, 0.28]}]
