name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", command: .ci/run }
          - { os: ubuntu-24.04-arm, python: "3.12", command: scripts/test }
          - { os: windows-latest, python: "3.13", command: scripts/test }
          - { os: macos-latest, python: "3.14", command: scripts/test }
          - { os: macos-15-intel, python: "3.13", command: scripts/test }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # pip clones the checkout
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: requirements.lock
      - name: Give Windows an OpenGL that needs no graphics card
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4
      - run: ${{ matrix.command }}
