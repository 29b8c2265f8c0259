# Figures printed in the source. They are compared with the package's results and enter no computation.
source: Adaptive Design Report for a Trial of the Virginia Cocktail (April 26, 2018)
trials: 1000
null_trials: 10000

reconstructed:
  - >-
    **Survivors' free days.** The source draws their distribution and states only its mean. The spread in
    `assumptions.survivors.sd` is inferred from the standard deviations printed for its example trials, and the shape,
    the horizon less a rounded-down gamma time on support, is assumed. Power depends on that spread.
  - "**A survivor effect** tilts that distribution exponentially, as the source's analysis model does."
  - "**Every outcome, a death too, is known at the horizon** and no sooner. This gives the printed numbers pending."
  - "**Patients alternate between the arms**, as the printed arm sizes suggest."
  - "**Neither test has a continuity correction.** For mortality the printed p-values settle this."
  - >-
    **The rows of the source's table 1 overlap.** They are applied in the order futility, both endpoints, the primary
    endpoint alone, bypass. A futility stop counts as a failure.

slips:
  - The Dirichlet prior is written over 30 cells, though free days take 31 values. All 31 are used here.
  - >-
    The text of example 4 quotes 9.4% as the chance of eventual success. That is the figure for mortality; the futility
    rule reads the 7.6% printed for free days.
  - In tables 2 and 3, a true effect printed as 8.0 days is 0.8.

# Tables 2 to 7: mortality effect, survivor effect, any success, both, primary only, mortality only, mean size.
characteristics:
  - [0.0, 0.0, 0.025, 0.013, 0.012, 0.0, 1103.8]
  - [0.0, 0.2, 0.067, 0.016, 0.051, 0.0, 1246.8]
  - [0.0, 0.4, 0.169, 0.023, 0.146, 0.0, 1409.0]
  - [0.0, 0.6, 0.365, 0.025, 0.34, 0.0, 1568.0]
  - [0.0, 0.8, 0.599, 0.03, 0.569, 0.0, 1669.0]
  - [0.0, 1.0, 0.779, 0.034, 0.745, 0.0, 1639.0]
  - [0.0, 1.2, 0.897, 0.042, 0.855, 0.0, 1548.3]
  - [0.0, 1.4, 0.96, 0.031, 0.929, 0.0, 1452.7]
  - [0.025, 0.0, 0.154, 0.127, 0.026, 0.001, 1365.2]
  - [0.025, 0.2, 0.315, 0.187, 0.128, 0.0, 1536.7]
  - [0.025, 0.4, 0.532, 0.252, 0.28, 0.0, 1654.4]
  - [0.025, 0.6, 0.708, 0.266, 0.442, 0.0, 1720.8]
  - [0.025, 0.8, 0.873, 0.27, 0.603, 0.0, 1703.9]
  - [0.025, 1.0, 0.951, 0.27, 0.681, 0.0, 1660.8]
  - [0.025, 1.2, 0.982, 0.259, 0.723, 0.0, 1601.3]
  - [0.025, 1.4, 0.996, 0.254, 0.742, 0.0, 1523.9]
  - [0.05, 0.0, 0.447, 0.427, 0.02, 0.0, 1512.5]
  - [0.05, 0.2, 0.654, 0.605, 0.048, 0.001, 1522.0]
  - [0.05, 0.4, 0.816, 0.683, 0.13, 0.003, 1504.6]
  - [0.05, 0.6, 0.95, 0.768, 0.182, 0.0, 1501.2]
  - [0.05, 0.8, 0.972, 0.759, 0.213, 0.0, 1473.0]
  - [0.05, 1.0, 0.976, 0.731, 0.245, 0.0, 1428.8]
  - [0.05, 1.2, 0.992, 0.756, 0.236, 0.0, 1421.2]
  - [0.05, 1.4, 0.994, 0.748, 0.246, 0.0, 1427.0]
  - [0.075, 0.0, 0.796, 0.783, 0.002, 0.011, 1381.8]
  - [0.075, 0.2, 0.9, 0.891, 0.006, 0.003, 1258.5]
  - [0.075, 0.4, 0.954, 0.936, 0.012, 0.006, 1129.6]
  - [0.075, 0.6, 0.972, 0.956, 0.015, 0.001, 1085.1]
  - [0.075, 0.8, 0.979, 0.962, 0.017, 0.0, 1056.4]
  - [0.075, 1.0, 0.985, 0.961, 0.023, 0.001, 1098.0]
  - [0.075, 1.2, 0.988, 0.969, 0.018, 0.001, 1050.6]
  - [0.075, 1.4, 0.981, 0.959, 0.022, 0.0, 1041.2]
  - [0.1, 0.0, 0.934, 0.903, 0.0, 0.031, 1039.2]
  - [0.1, 0.2, 0.958, 0.938, 0.0, 0.02, 952.6]
  - [0.1, 0.4, 0.966, 0.954, 0.001, 0.011, 845.5]
  - [0.1, 0.6, 0.969, 0.96, 0.002, 0.007, 813.3]
  - [0.1, 0.8, 0.967, 0.963, 0.002, 0.002, 761.0]
  - [0.1, 1.0, 0.96, 0.959, 0.001, 0.0, 767.6]
  - [0.1, 1.2, 0.985, 0.983, 0.002, 0.0, 751.2]
  - [0.1, 1.4, 0.98, 0.978, 0.002, 0.0, 741.7]
  - [0.2, 0.0, 0.99, 0.833, 0.0, 0.157, 269.8]
  - [0.2, 0.2, 0.994, 0.886, 0.0, 0.108, 270.4]
  - [0.2, 0.4, 0.99, 0.911, 0.0, 0.079, 264.4]
  - [0.2, 0.6, 0.995, 0.959, 0.0, 0.036, 267.8]
  - [0.2, 0.8, 0.994, 0.981, 0.0, 0.013, 266.9]
  - [0.2, 1.0, 0.992, 0.984, 0.0, 0.008, 270.3]
  - [0.2, 1.2, 0.993, 0.989, 0.0, 0.004, 269.6]
  - [0.2, 1.4, 0.987, 0.987, 0.0, 0.0, 266.8]

# Tables 8 to 10: reasons for stopping by sample size, with totals.
sizes:
  - table: 8
    scenario: {mortality_effect: 0, survivor_effect: 0}
    cells:
      - [null, null, null, 0.296, 0.338, 0.212, null, 0.846]
      - [0.001, 0.0, 0.0, null, null, null, null, 0.001]
      - [null, null, null, 0.001, 0.003, 0.003, null, 0.007]
      - [null, null, null, 0.0, 0.0, 0.0, null, 0.0]
      - [null, null, null, null, null, null, 0.146, 0.146]
      - [0.001, 0.0, 0.0, 0.297, 0.341, 0.215, 0.146, 1.0]
  - table: 9
    scenario: {mortality_effect: 0.05, survivor_effect: 0.6}
    cells:
      - [null, null, null, 0.016, 0.006, 0.01, null, 0.032]
      - [0.007, 0.007, 0.008, null, null, null, null, 0.022]
      - [null, null, null, 0.08, 0.19, 0.207, null, 0.477]
      - [null, null, null, 0.0, 0.004, 0.018, null, 0.022]
      - [null, null, null, null, null, null, 0.447, 0.447]
      - [0.007, 0.007, 0.008, 0.096, 0.2, 0.235, 0.447, 1.0]
  - table: 10
    scenario: {mortality_effect: 0.2, survivor_effect: 0.6}
    cells:
      - [null, null, null, 0.0, 0.0, 0.0, null, 0.0]
      - [0.497, 0.362, 0.112, null, null, null, null, 0.971]
      - [null, null, null, 0.028, 0.001, 0.0, null, 0.029]
      - [null, null, null, 0.0, 0.0, 0.0, null, 0.0]
      - [null, null, null, null, null, null, 0.0, 0.0]
      - [0.497, 0.362, 0.112, 0.028, 0.001, 0.0, 0.0, 1.0]

# Tables 11 and 12: results by patients added after a bypass, with totals.
bypass:
  - table: 11
    scenario: {mortality_effect: 0, survivor_effect: 0}
    cells:
      - [0.01, 0.002, 0.001, 0.0, 0.013]
      - [0.008, 0.001, 0.001, 0.001, 0.012]
      - [0.0, 0.0, 0.0, 0.0, 0.0]
      - [0.968, 0.001, 0.003, 0.003, 0.975]
      - [0.987, 0.004, 0.005, 0.004, 1.0]
  - table: 12
    scenario: {mortality_effect: 0.05, survivor_effect: 0.6}
    cells:
      - [0.385, 0.229, 0.125, 0.029, 0.768]
      - [0.079, 0.051, 0.037, 0.015, 0.182]
      - [0.0, 0.0, 0.0, 0.0, 0.0]
      - [0.049, 0.0, 0.0, 0.001, 0.05]
      - [0.513, 0.28, 0.162, 0.045, 1.0]

# Figures 1 to 7: example, patients, deaths, known outcomes, then as printed for mortality the p-value and the
# predictive probabilities at the current and the maximum size.
examples:
  - [1, 200, [10, 3], [57, 58], '0.0181', '0.329', '0.955']
  - [1, 300, [22, 6], [112, 111], <0.001, '0.862', '0.998']
  - [1, 400, [30, 7], [158, 157], <0.001, '0.998', '>0.999']
  - [1, 400, [39, 10], [200, 200], <0.001, null, null]
  - [2, 200, [13, 16], [62, 63], '0.7212', '0', '0.147']
  - [2, 300, [29, 24], [109, 109], '0.2149', '0', '0.572']
  - [2, 400, [50, 37], [163, 164], '0.0484', '0.002', '0.828']
  - [2, 500, [59, 46], [211, 211], '0.0716', '0.162', '0.745']
  - [2, 1000, [130, 104], [465, 465], '0.0247', '0.56', '0.796']
  - [2, 1500, [192, 154], [716, 716], '0.0095', '0.982', '0.896']
  - [2, 1500, [197, 164], [750, 750], '0.0231', null, null]
  - [3, 200, [14, 11], [62, 62], '0.251', '0.001', '0.576']
  - [3, 300, [23, 23], [112, 113], '0.4865', '0', '0.245']
  - [3, 400, [33, 32], [161, 161], '0.4448', '0', '0.223']
  - [3, 500, [46, 42], [212, 213], '0.3073', '0', '0.328']
  - [3, 1000, [100, 98], [461, 461], '0.4363', '0', '0.057']
  - [3, 1000, [108, 106], [500, 500], '0.4387', null, null]
  - [4, 200, [13, 11], [57, 56], '0.3405', '0.002', '0.468']
  - [4, 300, [35, 22], [110, 111], '0.0207', '0.107', '0.931']
  - [4, 400, [48, 40], [162, 162], '0.1588', '0', '0.591']
  - [4, 500, [56, 50], [208, 208], '0.2498', '0.002', '0.401']
  - [4, 1000, [114, 109], [459, 459], '0.3502', '0', '0.094']
  - [4, 1000, [128, 122], [500, 500], '0.3306', null, null]
