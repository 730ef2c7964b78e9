# Needs Python 3.11+, make, a C compiler and Rust. Everything else goes into .venv.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := Cargo.toml $(shell find src -name '*.rs')

.PHONY: demo test test-aarch64 fuzz lint package-check bench bench-kernels ablate clean

demo: .venv/built
	$(BIN)/python tests/lab.py demo
	$(BIN)/tracerecon recover demo/run -o demo/strands.tsv --report demo/report.html
	$(BIN)/tracerecon evaluate --unordered demo/strands.tsv demo/designs.fasta

test: .venv/built .venv/group-test
	cargo test
	$(BIN)/pytest

# It needs qemu-user, a cross gcc, and Rust's library for the target: see docs/architecture.md.
test-aarch64:
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
	cargo test --tests --target aarch64-unknown-linux-gnu

ROUNDS ?= 1000000
fuzz:
	FUZZ_SEED=$$(date +%s) FUZZ_ROUNDS=$(ROUNDS) cargo test --test parsers

lint: .venv/built .venv/group-test .venv/group-lint
	cargo fmt --check
	cargo clippy --all-targets --features bench,ablation -- -D warnings
	cargo clippy --no-default-features -- -D warnings
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --features python -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --no-deps
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest tracerecon._native

# The other two ways in, sdist and git, each compile everything again.
WAYS ?= wheel crate
package-check: .venv/ready
	.ci/check-packages $(WAYS)

# make bench ARGS="clusters.txt centers.txt --bbs path/to/bbs"
bench: .venv/built .venv/group-bench
	$(BIN)/python benches/peers.py $(ARGS)

bench-kernels:
	cargo bench --features bench

# make ablate ARGS="path/to/data". It builds apart, since its parameters are no constants.
ablate: .venv/built
	PATH=$(abspath $(BIN)):$$PATH $(BIN)/pip install --quiet --no-deps --no-build-isolation --upgrade --target target/ablation \
		--config-settings build-args="--features python,ablation" .
	PYTHONPATH=target/ablation $(BIN)/python benches/ablate.py $(ARGS)

clean:
	rm -rf .venv target dist demo python/tracerecon/_native*.so

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "pip>=25.1" "maturin>=1.9.4,<2"
	@touch $@

.venv/group-%: .venv/ready
	$(BIN)/pip install --quiet --group $*
	@touch $@

.venv/built: .venv/ready $(SOURCES)
	VIRTUAL_ENV=$(abspath .venv) $(BIN)/maturin develop --release
	@touch $@
