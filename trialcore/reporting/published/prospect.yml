# Figures printed in the source. They are compared with the package's results and enter no computation.
source: Statistical Analysis and Adaptive Design Plan for the PROSpect Trial (April 25, 2022)

reconstructed:
  - >-
    **The version.** This is the plan of April 25, 2022. Other versions of the protocol have other maximum sizes.
  - >-
    **Survivors' free days.** The plan draws their distribution and states a mean of 16 days over all patients, with
    4.2% alive on the ventilator at day 28. `assumptions.survivors` is the rounded-down gamma that gives both.
  - >-
    **How an arm gains days** is unstated. Here the whole distribution is tilted exponentially, so mortality falls too
    (`assumptions.effect_on`). That was chosen with the published power in view: tilting survivors alone gives more.
  - >-
    **A look falls when its last patient completes follow-up**, with accrual going on. Blocks are used until then, and
    the strata are equally likely.
  - "**The allocation weight** is as printed (`allocation.weight`), with all four arms competing for the lowest median."
  - >-
    **"Not 10% larger"** is read as an absolute difference (`thresholds.gain_is`), and predictions at the maximum size
    leave out arms dropped at the same look (`thresholds.futility_allocation`).
  - >-
    **Balancing strata** is this project's reading of the plan's one-sentence description. The paper that it cites was
    not consulted.

slips:
  - The wrong-direction cells of table 19 are five times what its text counts, 34 in 20,000.
  - In table 14 one total has a standard deviation of 220, beside others of 178 to 180.
  - The HFOV row of table 9 sums to 1.005, and the Prone row of table 22 to 0.989.

unexplained: >-
  The stated design treats its two factors alike, so with no effect Prone/CMV and Supine/HFOV must have the same mean
  size. Table 3 prints 144 and 140, each with a Monte Carlo error near 0.4, and tables 7, 14 and 21 lean the same way. So
  the program behind the published tables probably differs from the plan's text in some way that the text does not show.

# Other readings that the text allows, each tried alone.
readings:
  Weight sqrt(M SE / N): {allocation.weight: root_ratio}
  Weight sqrt(M SE² / (N + 1)): {allocation.weight: variance}
  Only open arms compete: {allocation.best_among: open}
  Gain of 10% is relative: {thresholds.gain_is: relative}
  Futility ignores the look's own drop: {thresholds.futility_allocation: before_drop}
  Prior on the base rate has rate 1/15: {priors.rate_mean: 15}
  Effect on survivors alone: {assumptions.effect_on: survivors}
  Log-normal time on support:
    assumptions.survivors:
      probabilities:
        [0.0467, 0.0054, 0.0061, 0.0069, 0.0079, 0.009, 0.0102, 0.0117, 0.0134, 0.0153, 0.0176, 0.0203, 0.0233,
         0.0268, 0.0309, 0.0356, 0.0409, 0.0469, 0.0536, 0.0608, 0.0682, 0.0751, 0.0807, 0.0829, 0.0793, 0.0664,
         0.0427, 0.0146, 0.0008]
  Weibull time on support:
    assumptions.survivors:
      probabilities:
        [0.0467, 0.0072, 0.0082, 0.0093, 0.0105, 0.0119, 0.0135, 0.0152, 0.017, 0.0191, 0.0213, 0.0238, 0.0264,
         0.0292, 0.0322, 0.0353, 0.0386, 0.042, 0.0454, 0.0488, 0.0521, 0.0552, 0.058, 0.0601, 0.0613, 0.0613,
         0.0592, 0.0535, 0.0378]

# Tables 1 to 25. wins and drops are by level; sizes are mean and SD by arm, then in total; drops end with "never".
scenarios:
- effects: [0, 0, 0, 0]
  trials: 16000
  tables: 1 to 4
  wins: [0.0244, 0.0249, 0.0242, 0.0255]
  stops: [0.121, 0.22, 0.206, 0.171, 0.143, 0.139]
  sizes:
  - [137, 52]
  - [144, 55]
  - [140, 53]
  - [138, 53]
  - [559, 154]
  drops:
  - [0.007, 0.006, 0.004, 0.003, 0.003, 0.976]
  - [0.008, 0.005, 0.004, 0.004, 0.003, 0.978]
  - [0.008, 0.005, 0.004, 0.003, 0.004, 0.976]
  - [0.008, 0.005, 0.003, 0.004, 0.003, 0.977]
- effects: [2, 0, 2, 0]
  trials: 5000
  tables: 5 to 7 and 8
  wins: [0.821, 0.0, 0.024, 0.023]
  stops: [0.094, 0.195, 0.189, 0.164, 0.139, 0.219]
  sizes:
  - [185, 74]
  - [109, 36]
  - [190, 77]
  - [104, 33]
  - [588, 160]
  drops:
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.319, 0.154, 0.113, 0.093, 0.072, 0.248]
  - [0.007, 0.003, 0.003, 0.002, 0.002, 0.983]
  - [0.007, 0.005, 0.003, 0.002, 0.001, 0.982]
- effects: [0, 2, 0, 2]
  trials: 5000
  tables: 5 to 7 and 9
  wins: [0.0, 0.816, 0.023, 0.024]
  stops: [0.084, 0.198, 0.199, 0.173, 0.138, 0.207]
  sizes:
  - [101, 30]
  - [196, 80]
  - [105, 34]
  - [185, 73]
  - [586, 156]
  drops:
  - [0.323, 0.152, 0.121, 0.091, 0.065, 0.248]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.01, 0.005, 0.003, 0.003, 0.002, 0.978]
  - [0.007, 0.004, 0.003, 0.006, 0.001, 0.984]
- effects: [2, 2, 0, 0]
  trials: 5000
  tables: 5 to 7 and 10
  wins: [0.022, 0.022, 0.813, 0.0]
  stops: [0.09, 0.196, 0.185, 0.169, 0.152, 0.208]
  sizes:
  - [183, 72]
  - [196, 79]
  - [106, 34]
  - [104, 32]
  - [588, 158]
  drops:
  - [0.007, 0.003, 0.003, 0.002, 0.001, 0.983]
  - [0.006, 0.004, 0.003, 0.003, 0.002, 0.982]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.315, 0.151, 0.117, 0.092, 0.072, 0.254]
- effects: [0, 0, 2, 2]
  trials: 5000
  tables: 5 to 7 and 11
  wins: [0.026, 0.024, 0.0, 0.822]
  stops: [0.098, 0.183, 0.201, 0.16, 0.144, 0.214]
  sizes:
  - [103, 32]
  - [107, 36]
  - [189, 78]
  - [188, 76]
  - [587, 159]
  drops:
  - [0.008, 0.005, 0.003, 0.003, 0.002, 0.98]
  - [0.007, 0.004, 0.003, 0.002, 0.002, 0.981]
  - [0.322, 0.15, 0.121, 0.093, 0.071, 0.243]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
- effects: [4, 2, 2, 0]
  trials: 5000
  tables: 12 to 14 and 15
  wins: [0.869, 0.0, 0.847, 0.0]
  stops: [0.173, 0.123, 0.126, 0.139, 0.165, 0.273]
  sizes:
  - [253, 116]
  - [131, 59]
  - [128, 55]
  - [85, 14]
  - [597, 220]
  drops:
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.35, 0.146, 0.103, 0.084, 0.087, 0.23]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.348, 0.135, 0.099, 0.089, 0.079, 0.251]
- effects: [2, 4, 0, 2]
  trials: 5000
  tables: 12 to 14 and 16
  wins: [0.0, 0.856, 0.863, 0.0]
  stops: [0.166, 0.124, 0.119, 0.133, 0.149, 0.308]
  sizes:
  - [121, 51]
  - [275, 128]
  - [85, 14]
  - [124, 52]
  - [604, 180]
  drops:
  - [0.366, 0.152, 0.092, 0.085, 0.069, 0.237]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.364, 0.141, 0.1, 0.084, 0.081, 0.231]
- effects: [2, 0, 4, 2]
  trials: 5000
  tables: 12 to 14 and 17
  wins: [0.862, 0.0, 0.0, 0.857]
  stops: [0.165, 0.121, 0.119, 0.142, 0.155, 0.298]
  sizes:
  - [124, 53]
  - [85, 15]
  - [268, 123]
  - [126, 55]
  - [604, 178]
  drops:
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.348, 0.144, 0.099, 0.089, 0.083, 0.236]
  - [0.37, 0.142, 0.096, 0.083, 0.072, 0.236]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
- effects: [0, 2, 2, 4]
  trials: 5000
  tables: 12 to 14 and 18
  wins: [0.0, 0.859, 0.0, 0.872]
  stops: [0.17, 0.121, 0.117, 0.128, 0.163, 0.301]
  sizes:
  - [84, 13]
  - [131, 60]
  - [136, 55]
  - [263, 120]
  - [604, 180]
  drops:
  - [0.356, 0.135, 0.092, 0.081, 0.085, 0.25]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  - [0.367, 0.139, 0.094, 0.082, 0.085, 0.233]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
- effects: [2, 0, 0, 0]
  trials: 5000
  tables: 19 to 21 and 22
  wins: [0.412, 0.006, 0.372, 0.002]
  stops: [0.084, 0.114, 0.109, 0.121, 0.155, 0.417]
  sizes:
  - [260, 110]
  - [141, 49]
  - [134, 47]
  - [117, 36]
  - [652, 165]
  drops:
  - [0.0002, 0.0002, 0.0, 0.0, 0.0, 0.9996]
  - [0.079, 0.06, 0.055, 0.058, 0.059, 0.678]
  - [0.0002, 0.0, 0.0002, 0.0, 0.0, 0.9996]
  - [0.075, 0.058, 0.054, 0.052, 0.047, 0.713]
- effects: [0, 2, 0, 0]
  trials: 5000
  tables: 19 to 21 and 23
  wins: [0.004, 0.372, 0.386, 0.004]
  stops: [0.079, 0.115, 0.097, 0.129, 0.155, 0.426]
  sizes:
  - [129, 45]
  - [279, 116]
  - [118, 36]
  - [130, 45]
  - [656, 163]
  drops:
  - [0.077, 0.066, 0.051, 0.052, 0.047, 0.707]
  - [0.0004, 0.0, 0.0, 0.0, 0.0, 0.9996]
  - [0.0004, 0.0, 0.0, 0.0, 0.0, 0.9996]
  - [0.079, 0.065, 0.05, 0.055, 0.056, 0.694]
- effects: [0, 0, 2, 0]
  trials: 5000
  tables: 19 to 21 and 24
  wins: [0.372, 0.006, 0.008, 0.38]
  stops: [0.079, 0.118, 0.11, 0.116, 0.152, 0.425]
  sizes:
  - [131, 45]
  - [121, 38]
  - [273, 116]
  - [129, 46]
  - [654, 164]
  drops:
  - [0.0008, 0.0, 0.0002, 0.0, 0.0, 0.999]
  - [0.075, 0.064, 0.054, 0.049, 0.049, 0.709]
  - [0.07, 0.061, 0.05, 0.051, 0.057, 0.71]
  - [0.0002, 0.0002, 0.0002, 0.0, 0.0, 0.9994]
- effects: [0, 0, 0, 2]
  trials: 5000
  tables: 19 to 21 and 25
  wins: [0.002, 0.389, 0.002, 0.399]
  stops: [0.072, 0.103, 0.103, 0.117, 0.17, 0.435]
  sizes:
  - [115, 34]
  - [140, 49]
  - [133, 46]
  - [276, 113]
  - [663, 160]
  drops:
  - [0.071, 0.064, 0.057, 0.054, 0.057, 0.697]
  - [0.0006, 0.0, 0.0, 0.0, 0.0, 0.9994]
  - [0.07, 0.063, 0.059, 0.053, 0.061, 0.694]
  - [0.0002, 0.0002, 0.0, 0.0, 0.0, 0.9996]
