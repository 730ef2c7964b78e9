"""Bad records, killed runs, and Dask clusters that are not ready."""

import gzip
import os
import signal
import subprocess
import threading
import time

import pytest
import tracerecon as tr
from conftest import COMMAND
from oracles import NOISY, fasta, pool, random_words, separated, sequenced
from processes import LOCAL, hidden, kill_when

STRANDS, CLUSTERS = pool(30, 8, 40)
FASTQ = "@c{c}_{k}\n{read}\n+\n{quality}\n"


def records(template):
    return [
        template.format(c=c, k=k, read=read, quality="@" * len(read))
        for c, reads in enumerate(CLUSTERS)
        for k, read in enumerate(reads)
    ]


@pytest.mark.parametrize("command", ["reconstruct", "recover"])
@pytest.mark.parametrize(
    ("template", "bad"),
    [
        (FASTQ, "@c{c}_9\nACGT\n+\nII\n"),
        (FASTQ, "@c{c}_9\nACGT\n"),
        (FASTQ, "@c{c}_9\nAC!T\n+\nIIII\n"),
        (FASTQ, "@c{c}_9\nACGT\n+\nIIIIII\n"),
        (FASTQ, "ACGT\n+\nIIII\n"),
        (">c{c}_{k}\n{read}\n", ">c{c}_9\nAC!T\n"),
        ("c{c},{read}\n", "c{c},AC!T\n"),
        ("c{c},{read}\n", "c{c},ACGT,ACGT\n"),
    ],
)
def test_bad_records_are_counted_and_passed_over(cli, tmp_path, command, template, bad):
    good = records(template)
    (tmp_path / "good").write_text("".join(good))
    spoiled = [*good[:99], bad.format(c=12), *good[99:], bad.format(c=29)]
    (tmp_path / "bad").write_text("".join(spoiled))
    assert "bad, line" in cli(command, "bad", status=1).stderr
    done = cli(command, "bad", "--skip-bad")
    assert "Skipped 2 bad records" in done.stderr and done.stderr.count("bad, line") == 2
    assert done.stdout == cli(command, "good").stdout


@pytest.mark.parametrize("name", ["out.tsv", "out.fq.gz"])
def test_a_killed_run_goes_on_to_the_same_bytes(cli, tmp_path, name):
    text = separated(pool(4000, 3, 60)[1])
    (tmp_path / "reads.txt").write_text(text)
    arguments = ["reconstruct", "reads.txt", "-o", name]
    cli(*arguments)
    expected = (tmp_path / name).read_bytes()
    (tmp_path / name).unlink()

    kill_when(lambda: hidden(tmp_path, ".checkpoint"), [*arguments, "--threads", "1"], tmp_path)
    assert "--length has changed" in cli(*arguments, "--resume", "-n", 60, status=1).stderr
    stamp = os.stat(tmp_path / "reads.txt").st_mtime_ns
    for content, when in [
        (text + "ACGT\n", stamp),
        (text.replace("A", "C", 1), stamp),
        (text, stamp + 1),
    ]:
        (tmp_path / "reads.txt").write_text(content)
        os.utime(tmp_path / "reads.txt", ns=(when, when))
        assert "the input has changed" in cli(*arguments, "--resume", status=1).stderr
    os.utime(tmp_path / "reads.txt", ns=(stamp, stamp))
    assert "Resuming after" in cli(*arguments, "--resume").stderr
    assert (tmp_path / name).read_bytes() == expected and not hidden(tmp_path)


def test_a_killed_recovery_goes_on_to_the_same_bytes(cli, tmp_path):
    reads = sequenced(random_words(5000, 60), 3, NOISY)
    (tmp_path / "reads.fa.gz").write_bytes(gzip.compress(fasta(reads).encode()))
    arguments = ["recover", "reads.fa.gz", "-o", "out.tsv", "--threads", "1"]
    kill_when(
        lambda: any(path.stat().st_size for path in hidden(tmp_path, ".journal")),
        arguments,
        tmp_path,
    )
    assert (
        "--min-reads has changed" in cli(*arguments, "--resume", "--min-reads", 2, status=1).stderr
    )
    cli(*arguments, "--resume", "--memory-limit", "1M", "--report", "r.html", "--assignments", "a")
    assert not hidden(tmp_path)
    assert (tmp_path / "out.tsv").read_text() == cli(
        "recover", "reads.fa.gz", "--output-format", "tsv"
    ).stdout


@pytest.mark.parametrize("command", ["reconstruct", "recover"])
def test_a_hang_up_cleans_up_and_a_second_writer_is_refused(cli, tmp_path, command):
    with subprocess.Popen(
        [*COMMAND, command, "-", "-o", "out.fa"],
        cwd=tmp_path,
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as child:
        while not hidden(tmp_path) and child.poll() is None:
            time.sleep(0.02)
        assert (
            "another run is writing" in cli(command, "-", "-o", "out.fa", input="", status=1).stderr
        )
        child.send_signal(signal.SIGHUP)
        assert child.wait(timeout=60) == 129
    assert not os.listdir(tmp_path)


def test_a_wait_for_dask_workers_is_announced(caplog):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=0, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):

        def join_once_awaited():
            for _ in range(1200):
                if "has no workers" in caplog.text:
                    break
                time.sleep(0.05)
            cluster.scale(1)

        helper = threading.Thread(target=join_once_awaited)
        helper.start()
        assert len(list(tr.reconstruct_many(CLUSTERS, client=client))) == 30
        helper.join()
    assert "has no workers" in caplog.text


def test_a_worker_with_another_version_is_refused(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(tr, "__version__", "0.0.1")
    with distributed.Client(n_workers=1, **LOCAL) as client:
        for run in (
            tr.reconstruct_many(CLUSTERS, client=client),
            tr.recover(CLUSTERS[0], client=client),
        ):
            with pytest.raises(tr.InputError, match=r"worker at .* has tracerecon 0\.0\.1"):
                next(run)
