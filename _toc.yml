# The sections of each family's report, in order, and the manual. `trialcore report` gives each design a part made
# from its family's notebooks. All families keep one order: summary, design, endpoint or model, rules, scenarios, size,
# operating characteristics, example trials, robustness, computation, reproduction. A file's name, and so its number,
# never changes, since users' tables of contents hold it.
format: jb-book
root: book/index
parts:
  - caption: General designs
    chapters:
      - file: notebooks/general/1_summary
      - file: notebooks/general/2_design
      - file: notebooks/general/3_boundaries
      - file: notebooks/general/4_sample_size
      - file: notebooks/general/6_operating_characteristics
      - file: notebooks/general/5_example_trials
      - file: notebooks/general/7_computation
  - caption: Goldilocks designs
    chapters:
      - file: notebooks/goldilocks/1_summary
      - file: notebooks/goldilocks/2_design
      - file: notebooks/goldilocks/3_model
      - file: notebooks/goldilocks/5_scenarios
      - file: notebooks/goldilocks/7_sample_size
      - file: notebooks/goldilocks/6_operating_characteristics
      - file: notebooks/goldilocks/4_example_trials
      - file: notebooks/goldilocks/8_computation
      - file: notebooks/goldilocks/9_reproduction
  - caption: Factorial designs
    chapters:
      - file: notebooks/factorial/1_summary
      - file: notebooks/factorial/2_design
      - file: notebooks/factorial/3_model
      - file: notebooks/factorial/5_scenarios
      - file: notebooks/factorial/6_operating_characteristics
      - file: notebooks/factorial/7_variations
      - file: notebooks/factorial/4_example_trials
      - file: notebooks/factorial/8_computation
      - file: notebooks/factorial/9_reproduction
  - caption: Group-sequential designs
    chapters:
      - file: notebooks/sequential/1_summary
      - file: notebooks/sequential/2_design
      - file: notebooks/sequential/3_endpoint
      - file: notebooks/sequential/5_boundaries
      - file: notebooks/sequential/4_sample_size
      - file: notebooks/sequential/6_operating_characteristics
      - file: notebooks/sequential/7_example_trials
      - file: notebooks/sequential/8_computation
      - file: notebooks/sequential/9_reproduction
  - caption: Fixed designs
    chapters:
      - file: notebooks/fixed/1_summary
      - file: notebooks/fixed/2_endpoint
      - file: notebooks/fixed/3_power
      - file: notebooks/fixed/4_effects
      - file: notebooks/fixed/5_discordant_effects
      - file: notebooks/fixed/6_computation
      - file: notebooks/fixed/7_reproduction
  - caption: Any design
    chapters:
      - file: notebooks/shared/robustness
      - file: notebooks/shared/amendment
      - file: notebooks/shared/calibration
      - file: notebooks/shared/interim_open
      - file: notebooks/shared/interim_closed
      - file: notebooks/shared/final
      - file: notebooks/shared/workbench
      - file: notebooks/shared/gallery
  - caption: Tutorials
    chapters:
      - file: book/start
      - file: book/first-amendment
      - file: book/python
  - caption: How to
    chapters:
      - file: book/building
      - file: book/your-report
      - file: book/patient-files
      - file: book/real-patients
      - file: book/analysis-plans
      - file: book/clusters
      - file: book/developing
  - caption: Reference
    chapters:
      - file: book/general
      - file: book/adaptive
      - file: book/design-file
      - file: book/commands
      - file: book/python-reference
      - file: book/glossary
  - caption: Methods
    chapters:
      - file: book/methods
      - file: book/benchmarks
