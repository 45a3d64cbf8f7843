# Builds the wheels for Linux, macOS and Windows, and keeps them as artifacts. It publishes nothing.
# The settings are under [tool.cibuildwheel] in pyproject.toml.
name: wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: pip install "cibuildwheel==4.*"

      - name: Build and try sortd
        run: cibuildwheel --output-dir dist

      - name: Build the plugins
        env:
          CIBW_TEST_SKIP: "*" # They need sortd, and the next step has it.
        run: |
          for plugin in fairness quantile survival; do
            cibuildwheel --config-file pyproject.toml --output-dir dist "plugins/$plugin"
          done
          pip wheel --no-deps --wheel-dir dist plugins/policy

      - name: Try the plugins
        run: |
          pip install --only-binary :all: dist/*-cp313-cp313-*.whl dist/*-none-any.whl
          python .ci/first_steps.py --plugins

      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.os }}
          path: dist/*.whl

  sdists:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - run: .ci/packages
      - uses: actions/upload-artifact@v4
        with:
          name: sdists
          path: dist/*.tar.gz
