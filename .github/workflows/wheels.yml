name: wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --out dist
          manylinux: auto
      - name: Run the main job from the wheel
        run: |
          python -m pip install dist/*.whl
          tracerecon simulate --clusters 100 -o reads.txt --strands truth.fasta
          tracerecon reconstruct reads.txt -o strands.fasta
          tracerecon evaluate strands.fasta truth.fasta --json |
            python -c "import json, sys; assert json.load(sys.stdin)['exact'] >= 0.95"
      - name: Recover a raw run, and resume one that was killed
        run: |
          tracerecon simulate --raw --clusters 300 -o run.fastq.gz --strands designs.fasta
          tracerecon recover run.fastq.gz -o strands.tsv --report report.html
          grep -q "expected right" report.html
          tracerecon evaluate --unordered strands.tsv designs.fasta --json |
            python -c "import json, sys; assert json.load(sys.stdin)['recovered'] >= 255"
          # This one dies just before it would write its strands.
          python -c "import os, tracerecon.cli as cli, tracerecon.cli._recover as recover
          recover._write = lambda *_: os._exit(0)
          cli.main('recover run.fastq.gz -o resumed.tsv --resume'.split())"
          ls .tracerecon-*.journal
          tracerecon recover run.fastq.gz -o resumed.tsv --resume --memory-limit 100M
          cmp strands.tsv resumed.tsv
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.runner }}
          path: dist

  sdist:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - uses: actions/upload-artifact@v4
        with:
          name: sdist
          path: dist
