# The sections of each family's report, in order, and the manual. `trialcore report` gives each design a part made
# from its family's notebooks.
format: jb-book
root: book/index
parts:
  - caption: Goldilocks designs
    chapters:
      - file: notebooks/goldilocks/1_summary
      - file: notebooks/goldilocks/2_design
      - file: notebooks/goldilocks/3_model
      - file: notebooks/goldilocks/4_example_trials
      - file: notebooks/goldilocks/5_scenarios
      - file: notebooks/goldilocks/6_operating_characteristics
      - file: notebooks/goldilocks/7_sample_size
      - file: notebooks/goldilocks/8_computation
      - file: notebooks/goldilocks/9_reproduction
  - caption: Factorial designs
    chapters:
      - file: notebooks/factorial/1_summary
      - file: notebooks/factorial/2_design
      - file: notebooks/factorial/3_model
      - file: notebooks/factorial/4_example_trials
      - file: notebooks/factorial/5_scenarios
      - file: notebooks/factorial/6_operating_characteristics
      - file: notebooks/factorial/7_variations
      - file: notebooks/factorial/8_computation
      - file: notebooks/factorial/9_reproduction
  - caption: Manual
    chapters:
      - file: book/start
      - file: book/design-file
      - file: book/commands
      - file: book/python
      - file: book/methods
      - file: book/benchmarks
      - file: book/developing
