# The quick tests on Linux, Windows and macOS, and a check that the README's install finds wheels on each.
name: Tests
on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
permissions:
  contents: read
jobs:
  quick:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - if: runner.os == 'macOS'
        run: brew install pandoc  # the one that pip installs needs Rosetta
      - run: python -m pip install --prefer-binary -e ".[dev]"
      - run: python -m pytest -n 2 --dist loadfile -m "not slow"
        env:
          CI: ""  # so that the tests which need R or Chromium skip where it is missing
          PYTHONUTF8: "1"  # the tests write their own files without naming an encoding
  wheels:
    strategy:
      fail-fast: false
      matrix:
        include:  # the oldest and the newest Python in the table of book/building.md
          - {platform: x86_64-manylinux_2_28, pythons: 3.11 3.15}
          - {platform: aarch64-manylinux_2_28, pythons: 3.11 3.15}
          - {platform: x86_64-pc-windows-msvc, pythons: 3.11 3.15}
          - {platform: aarch64-pc-windows-msvc, pythons: 3.13 3.14}
          - {platform: aarch64-apple-darwin, pythons: 3.11 3.15}
          - {platform: x86_64-apple-darwin, pythons: 3.11 3.13}
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: python -m pip install uv  # pip would judge each requirement's markers by the system that it runs on
      - run: |
          for python in $PYTHONS; do
            uv pip compile requirements.txt --python-platform "$PLATFORM" --python-version "$python"
          done
        env:
          PLATFORM: ${{ matrix.platform }}
          PYTHONS: ${{ matrix.pythons }}
