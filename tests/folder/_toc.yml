format: jb-book
root: index
chapters:
  - file: book/background
  - file: notebooks/1_summary
  - file: notebooks/sizes
  - file: notebooks/2_design
  - file: notebooks/5_boundaries
