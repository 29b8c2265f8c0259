# For each starting file: where its design or its comparison is from, and the figures given there. They are compared
# with the package's results and enter no computation. `lead` is under the leading scenario, and `null` under no effect.
# `fields` are the source's thresholds, where the starting file has stricter ones in order to hold its target.
binary:
  source: rpact 3.3.4, getSimulationRates, 100,000 trials
  lead: {success: 0.911}
continuous:
  source: rpact 3.3.4, getPowerMeans
  lead: {success: 0.913}
two-arm-adaptive:
  source: >-
    The design is the ARREST trial's, as Proper and colleagues redesigned it. The chances are theirs, of either arm
    winning, and the sizes are from a separate simulation of 4,000 trials
  fields: {posterior.superiority: 0.9872, posterior.inferiority: 0.0128}
  lead: {reject: 0.90, mean_n: 78.6}
  "null": {reject: 0.05, mean_n: 147.0}
three-arms:
  source: The design is that of adaptr's README, and the figures are from adaptr 1.4.0, 4,000 trials
  fields: {posterior.superiority: 0.9814318, posterior.inferiority: 0.0185682}
  lead: {success: 0.716, mean_n: 1217}
  "null": {success: 0.059, mean_n: 1737}
predictive-survival:
  source: >-
    The design is that of the goldilocks package's two-arm vignette. The figures are from a brute-force simulation of
    2,000 trials, and count a significant result either way
  fields: {predictive.alpha: 0.04}
  lead: {reject: 0.902, mean_n: 178}
  "null": {reject: 0.059, mean_n: 203}
platform:
  source: The design is the NCC package's example, and the figures are from normal theory, for the last arm
  lead: {wins.Fourth: 0.80}
  "null": {wins.Fourth: 0.025}
victas:
  source: Adaptive Design Report for a Trial of the Virginia Cocktail
  lead: {success: 0.95, mean_n: 1501.2}
  "null": {success: 0.025, mean_n: 1103.8}
prospect:
  source: Statistical Analysis and Adaptive Design Plan for the PROSpect Trial, for prone positioning
  lead: {wins.Prone: 0.816}
  "null": {wins.Prone: 0.0249}
chill:
  source: CHILL Statistical Analysis Plan for the Primary Endpoint, whose size is chosen by formula for this power
  lead: {success: 0.90}
avf:
  source: >-
    Alive and Ventilator-Free: A Hierarchical, Composite Outcome for Clinical Trials in the Acute Respiratory Distress
    Syndrome, for ARMA with 900 patients
  scenario: {study: ARMA, n: 900}
  lead: {reject.alive_and_free: 0.83}
