name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        command: [bash .ci/run, make lowest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: matrix.command == 'bash .ci/run'  # which skips its Quarto pages without one
        uses: quarto-dev/quarto-actions/setup@v2
      - run: ${{ matrix.command }}
