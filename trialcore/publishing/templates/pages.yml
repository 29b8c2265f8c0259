# Publishes the report on GitHub Pages, where anyone may be able to read it. This folder must be the repository's top.
# In the repository's settings:
#   1. Set the Pages source to "GitHub Actions".
#   2. Add the Actions variable TRIALCORE_SOURCE: where pip gets trialcore (this folder was made with TRIALCORE_VERSION).
#      Write git+ADDRESS@COMMIT for the repository that you cloned, or the path of a wheel that you commit here.
# If your notebooks import libraries that trialcore does not install, list them in requirements.txt.
name: Report
on:
  push:
    branches: [main]
  workflow_dispatch:
permissions:
  contents: read
concurrency:
  group: pages
jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "PYTHON_VERSION"
      - name: Install trialcore with all its extras
        run: >-
          pip install "${SOURCE:?Set the Actions variable TRIALCORE_SOURCE, as the top of this workflow says}"
          "trialcore[analysis,cluster,documents,parquet,sas]"
        env:
          SOURCE: ${{ vars.TRIALCORE_SOURCE }}
      - if: hashFiles('requirements.txt') != ''
        run: pip install -r requirements.txt
      - run: trialcore report .
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
