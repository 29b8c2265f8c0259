# The first part lists the sections of a design report, in order. `trialcore report` gives each design a part made from
# those that apply to it. A notebook's name never changes, since users' tables of contents hold it.
format: jb-book
root: book/index
parts:
  - caption: A design report
    chapters:
      - file: notebooks/summary
      - file: notebooks/design
      - file: notebooks/endpoint
      - file: notebooks/model
      - file: notebooks/decision_rules
      - file: notebooks/scenarios
      - file: notebooks/sample_size
      - file: notebooks/effects
      - file: notebooks/discordant_effects
      - file: notebooks/operating_characteristics
      - file: notebooks/variations
      - file: notebooks/example_trials
      - file: notebooks/robustness
      - file: notebooks/computation
      - file: notebooks/reproduction
  - caption: Other reports
    chapters:
      - file: notebooks/amendment
      - file: notebooks/calibration
      - file: notebooks/interim_open
      - file: notebooks/interim_closed
      - file: notebooks/final
      - file: notebooks/workbench
      - file: notebooks/gallery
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
      - file: book/baseline
      - file: book/adaptive
      - file: book/design-file
      - file: book/commands
      - file: book/python-reference
      - file: book/glossary
  - caption: Methods
    chapters:
      - file: book/methods
      - file: book/benchmarks
