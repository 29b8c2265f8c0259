# Only stops `jupyter-book build .`, which cannot compute the chapters. The title page is in report.yml.
sphinx:
  extra_extensions: [trialcore.publishing.guard]
