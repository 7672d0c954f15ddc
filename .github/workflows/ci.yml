name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.target }}, ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: test, os: ubuntu-latest, python: "3.11" }
          - { target: test, os: ubuntu-latest, python: "3.13" }
          - { target: test, os: ubuntu-24.04-arm, python: "3.11" }
          - { target: test-widths, os: ubuntu-latest, python: "3.11" }
          - { target: test-wheel, os: macos-latest, python: "3.11" }
          - { target: test-wheel, os: ubuntu-latest, python: "3.11" }
          - { target: test-manual, os: ubuntu-latest, python: "3.11" }
          - { target: lint, os: ubuntu-latest, python: "3.11" }
          - { target: docs, os: ubuntu-latest, python: "3.11" }
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: make ${{ matrix.target }} PYTHON=python

  smoke:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: python -m pip install .
      - run: python tests/platforms/smoke.py  # which is `make smoke`, for systems without make

  slurm:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - run: sudo apt-get update
      - run: >-
          sudo apt-get install -y --no-install-recommends
          slurmctld slurmd slurmdbd slurm-client munge mariadb-server-core iproute2
      - run: sudo make test-slurm
