"""recover on a local Dask cluster: the work, memory and traffic of each process.

Work is CPU time, so more workers than cores show how it is shared, though not how long it takes.
"""

import argparse
import filecmp
import importlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import harness

LOCAL = {
    "memory_limit": 0,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": 40,
}


class Usage(NamedTuple):
    seconds: float
    megabytes_moved: float
    peak: float


class Meter:
    """Counts what its process sends and receives, which is all through tornado."""

    moved = 0

    @classmethod
    def start(cls) -> None:
        from tornado.iostream import IOStream

        def counted(method: Callable[[Any, Any], int | None]) -> Callable[[Any, Any], int | None]:
            def transfer(stream: Any, buffer: Any) -> int | None:
                size = method(stream, buffer)
                cls.moved += size or 0
                return size

            return transfer

        for name in ("read_from_fd", "write_to_fd"):
            setattr(IOStream, name, counted(getattr(IOStream, name)))

    @classmethod
    def read(cls) -> Usage:
        peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
        return Usage(time.process_time(), cls.moved / 1e6, int(peak) * 1024 / 1e6)


def as_client(arguments: list[str]) -> None:
    """Runs the command line, and prints what that took in all, and after its imports."""
    importlib.import_module("distributed")
    from tracerecon.cli import main

    Meter.start()
    imports = time.process_time()
    main(arguments)
    print(json.dumps([*Meter.read(), imports]))


def measure(count: int, command: list[str], local: harness.Cost) -> None:
    distributed: Any = importlib.import_module("distributed")
    with (
        distributed.LocalCluster(n_workers=count, threads_per_worker=1, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(exec, "import tracerecon.dask")
        client.run(Meter.start)
        before, own, started = client.run(Meter.read), Meter.read(), time.perf_counter()
        words = [sys.executable, __file__, "--client", *command]
        words += ["--scheduler", cluster.scheduler_address]
        done = subprocess.run(words, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        wall, scheduler, after = time.perf_counter() - started, Meter.read(), client.run(Meter.read)
    seconds, moved, peak, imports = json.loads(done.stdout)
    work = [after[worker].seconds - before[worker].seconds for worker in after]
    traffic = [after[worker].megabytes_moved - before[worker].megabytes_moved for worker in after]
    harness.row(
        count,
        f"{wall:.1f} ({wall / local.seconds:.2f})",
        f"{seconds:.2f} ({seconds / local.cpu_seconds:.0%})",
        f"{imports:.2f}",
        f"{moved:.0f}",
        f"{peak:.0f}",
        f"{scheduler.seconds - own.seconds:.1f}",
        f"{min(work):.1f} to {max(work):.1f}",
        f"{sum(work):.1f}",
        f"{max(traffic):.0f}",
        f"{max(usage.peak for usage in after.values()):.0f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strands", type=int, default=80_000, help="with ten reads each")
    parser.add_argument("--workers", default="1,2,4,8")
    parser.add_argument("--reads", help="a run to use in place of a simulated one")
    options, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as name:
        reads, here, there = (f"{name}/{file}" for file in ("reads.fq", "here.tsv", "there.tsv"))
        if not options.reads:
            harness.simulate_raw(Path(reads), options.strands)
        command = ["recover", options.reads or reads, *flags]
        local = harness.run([*harness.TRACERECON, *command, "-o", here, "--threads", 2])
        print(f"Two threads: {local.seconds:.1f} s, {local.cpu_seconds:.1f} CPU s")
        harness.header(
            *("workers", "s (of two threads')", "client: CPU s (of theirs)", "of that, imports"),
            *("MB moved", "peak MB", "scheduler: CPU s"),
            *("each worker: CPU s", "all", "most MB moved", "peak MB"),
        )
        for count in map(int, options.workers.split(",")):
            measure(count, [*command, "-o", there], local)
            if not filecmp.cmp(here, there, shallow=False):
                sys.exit("workers.py: the strands differ from the local run's")


if __name__ == "__main__":
    # By the module's name, so that a worker keeps one `Meter`.
    import workers

    workers.as_client(sys.argv[2:]) if sys.argv[1:2] == ["--client"] else workers.main()
