# The README's test command on three systems, with the oldest versions that pyproject.toml allows
# and with the newest that exist. The weekly run is there to meet new releases.
name: tests

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.os }}, ${{ matrix.versions }} versions
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        versions: [oldest, newest]
        include:
          - { versions: oldest, python: "3.11" }
          - { versions: newest, python: "3.x" }
          # The last Python for which numba has wheels on Intel Macs.
          - { os: macos-15-intel, versions: newest, python: "3.13" }
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Install Octave and tcsh for the MATLAB interface, and ngspice for the worked example
        if: runner.os == 'Linux'
        run: bash .ci/apt-install octave tcsh ngspice
      - name: Hold each dependency at its oldest version
        if: matrix.versions == 'oldest'
        run: |
          python .ci/oldest.py > "$RUNNER_TEMP/oldest.txt"
          echo "PIP_CONSTRAINT=$RUNNER_TEMP/oldest.txt" >> "$GITHUB_ENV"
      - name: Install and test
        run: pip install ".[test]" && python -m pytest -n auto
