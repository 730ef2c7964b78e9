"""What the benchmarks share: measuring a process or a call, and printing tables."""

import compileall
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import tracerecon

TRACERECON = [sys.executable, "-m", "tracerecon"]
# pip compiles a wheel's modules, as it did the peers'. A checkout may never have been compiled.
compileall.compile_dir(Path(tracerecon.__file__).parent, quiet=1)

# A child's peak memory starts at its parent's, so an empty interpreter does the launching.
_LAUNCHER = """
import os, sys, time
cores = int(sys.argv.pop(1))
if cores and hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - started} {usage.ru_maxrss} {sum(usage[:2])}", file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    cpu_seconds: float


def run(command: Sequence[object], output: Path = Path("/dev/null"), cores: int = 0) -> Cost:
    """The cost of ``command``, whose standard output goes to ``output``.

    Where the system allows, it is held to ``cores``, since our reader has a thread of its own.
    """
    words = [str(word) for word in command]
    with output.open("wb") as file:
        done = subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, str(cores), *words],
            stdout=file,
            stderr=subprocess.PIPE,
            text=True,
        )
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")
    seconds, peak, cpu_seconds = done.stderr.split()[-3:]
    return Cost(float(seconds), int(peak) * _RSS_UNIT / 1e6, float(cpu_seconds))


def quickest_on(command: Sequence[object], threads: Sequence[int], rounds: int = 3) -> list[float]:
    """The seconds of ``command`` on each number of ``threads``, which take turns."""
    times = [
        [run([*command, "--threads", count], cores=count).seconds for count in threads]
        for _ in range(rounds)
    ]
    return list(map(min, zip(*times, strict=True)))


def least_seconds(call: Callable[[], object], runs: int = 3) -> float:
    """The quickest of ``runs`` calls, since other load on the machine only ever adds time."""
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return min(times)


def simulate_raw(path: Path, strands: int, *flags: object) -> None:
    """Illumina-like reads of 110 bases between primers, with 1% errors and ten a strand."""
    rates = ["--insertion", 0.001, "--deletion", 0.005, "--substitution", 0.004]
    run([*TRACERECON, "simulate", "--raw", "--clusters", strands, *rates, *flags, "-o", path])


def write_clusters(path: Path, clusters: Iterable[Iterable[str]]) -> None:
    with path.open("w") as file:
        file.writelines("\n".join(["=" * 31, *reads, ""]) for reads in clusters)


def header(*names: str) -> None:
    """Starts a Markdown table."""
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
