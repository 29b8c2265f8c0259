# An invented trial that shares no name or number with a preset, and whose names are awkward to print.
format: 1
family: goldilocks
trial: {name: 'LUNG <b>&amp; $$5$$', title: '*Early* "mobility" {{x}} for `burns` \(a\) <script>alert(1)</script>'}
arms: {control: 'Usual | care $1', treatment: 'Drug <i>$2 {a}_"b"'}
endpoint: {name: days out of intensive care, short: 'D$O|I$C', horizon: 28}
max_n: 600
looks: [240, 420]
alpha: {primary: 0.019, mortality: 0.017, target: 0.03}
thresholds: {futility: 0.07, success: 0.97, mortality_success: 0.93}
assumptions: {control_mortality: 0.35, accrual_per_month: 22, survivors: {mean: 16, sd: 6}}
scenarios:
  mortality_effects: [0, 0.06, 0.12]
  survivor_effects: [0, 1.5, 3]
  featured: [{mortality_effect: 0.06, survivor_effect: 1.5}]
