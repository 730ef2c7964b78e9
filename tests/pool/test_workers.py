"""A raw run on a real Dask cluster, whose workers are processes of this machine."""

import gzip
import os
import signal
import sys
import time

import aging
import mixing
import pytest
import tracerecon as tr
from oracles import bgzf, random_words, reverse_complement, sequenced, with_primers
from tracerecon.dask import _reading, _shuffle, _workers

dask, distributed = map(pytest.importorskip, ("dask", "distributed"))

READS = sequenced(map(with_primers, random_words(2500, 80)), 7, overhang=5)
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def fastq(reads, mark=""):
    return [f"@r{k}{mark}\n{read}\n+\n{'F' * len(read)}\n" for k, read in enumerate(reads)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, text = tmp_path_factory.mktemp("run"), "".join(fastq(READS)).encode()
    (folder / "reads.fq").write_bytes(text)
    (folder / "reads.fq.gz").write_bytes(gzip.compress(text, 1))
    blocks = (bgzf(text[start:][:60_000], 0) for start in range(0, len(text), 60_000))
    (folder / "reads.bgz").write_bytes(b"".join(blocks) + bgzf(b""))
    return folder


@pytest.fixture(scope="module")
def expected(folder):
    return list(tr.recover(folder / "reads.fq"))


@pytest.fixture
def client(tmp_path):
    (tmp_path / "spill").mkdir()
    with (
        # After this time a cluster gives up a killed worker's nanny, if that is just restarting.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=2, local_directory=tmp_path / "dask", **LOCAL
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def sent(monkeypatch):
    """What the client has sent, besides its tasks."""
    values, send = [], _workers.Workers.send
    monkeypatch.setattr(
        _workers.Workers, "send", lambda self, value: values.append(value) or send(self, value)
    )
    return values


def once_started(monkeypatch, act):
    """Calls ``act`` with each activity, as soon as its first tasks are submitted."""
    make, seen = _workers.Workers.make, []

    def make_and_act(self, activity, *arguments):
        made = make(self, activity, *arguments)
        if activity not in seen:
            seen.append(activity)
            act(activity)
        return made

    monkeypatch.setattr(_workers.Workers, "make", make_and_act)
    return seen


def kill(client, which=min):
    pids = client.run(os.getpid, on_error="ignore")
    os.kill(pids[address := which(pids)], signal.SIGKILL)
    while address in client.nthreads():
        time.sleep(0.02)


def blind(client, workers=None):
    """Gives the workers a file system that lacks the run."""

    def hide():
        isfile = os.path.isfile
        os.path.isfile = lambda path: "reads" not in os.fspath(path) and isfile(path)

    client.run(hide, workers=workers)


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_workers_read_for_themselves_and_share_the_work(client, folder, expected, sent):
    for name in ("reads.fq", "reads.bgz", "reads.fq.gz"):
        with distributed.get_task_stream(client) as stream:
            assert list(tr.recover(folder / name, client=client)) == expected
        readers = {task["worker"] for task in stream.data if task["key"].startswith("reading")}
        assert len(readers) == (1 if name.endswith(".gz") else 2), name
    assert not sent


def test_pieces_and_composite_letters_come_out_as_on_threads(client):
    pieces = aging.pieces(random_words(150, 140), 0.015, 12, copies=2, tail=7)
    composite = mixing.clusters(mixing.designs(40, 100, "ACGTMK"), 30)
    for reads in map(aging.shuffled, (pieces, composite)):
        results = list(tr.recover(reads, client=client))
        assert results == list(tr.recover(reads))
        assert sum(result.status == "ok" for result in results) >= 38


def test_a_worker_is_killed_in_every_pass(client, folder, expected, monkeypatch, caplog):
    seen = once_started(monkeypatch, lambda _: client.wait_for_workers(2, 120) or kill(client))
    assert list(tr.recover(folder / "reads.fq", client=client)) == expected
    assert {"Reading", "Orienting", "Gathering", "Linking", "Decoding", "Ranking"} < set(seen)
    assert "starting again" not in caplog.text


def test_a_stream_goes_on_where_its_killed_reader_was(client, folder, expected, monkeypatch):
    make, steps = _workers.Workers.make, []

    def make_and_kill(self, activity, jobs, *arguments):
        steps.append(activity)
        if steps == ["Reading"] * 3:
            (reader,) = next(iter(client.who_has([jobs[0].given[0]]).values()))
            kill(client, lambda _: reader)
        return make(self, activity, jobs, *arguments)

    monkeypatch.setattr(_workers.Workers, "make", make_and_kill)
    assert list(tr.recover(folder / "reads.fq.gz", client=client, memory_limit=1)) == expected
    assert steps[:3] == ["Reading"] * 3


def test_a_worker_that_joins_late_gets_work(client, folder, expected, monkeypatch):
    def join(activity):
        if activity == "Seeding":
            client.cluster.scale(3)
            client.wait_for_workers(3)

    monkeypatch.setattr(_workers, "_PATIENCE_SECONDS", 0.05)
    once_started(monkeypatch, join)
    assert list(tr.recover(folder / "reads.fq", client=client)) == expected
    assert len(counts := tasks_done(client)) == 3 and all(counts.values())


def test_workers_that_cannot_see_the_input(client, folder, expected, sent):
    blind(client, [min(client.nthreads())])
    for name in ("reads.fq", "reads.fq.gz"):
        assert list(tr.recover(folder / name, client=client)) == expected
    assert not sent and all(tasks_done(client).values())

    blind(client)
    for name in ("reads.fq", "reads.bgz", "reads.fq.gz"):
        sent.clear()
        assert list(tr.recover(folder / name, client=client, memory_limit=1)) == expected
        assert len(sent) > 1 and sent[0] == (folder / name).read_bytes()[: len(sent[0])]


def test_another_file_at_the_same_path_is_not_seen(tmp_path):
    (path := tmp_path / "reads.fa").write_text(">a\nACGT\n")
    file = _reading.File.at(path)
    assert file.is_seen()
    path.write_text(">a\nACGA\n")
    os.utime(path, ns=(file.changed_at, file.changed_at))
    assert not file.is_seen()


@pytest.mark.parametrize("loses", ["what was sent", "the only worker that sees"])
def test_a_run_starts_again_if_it_loses(client, folder, expected, monkeypatch, caplog, loses):
    def lose(activity):
        # So early, the reads that were lost are sure to be needed again.
        if activity == "Sampling":
            for address in workers if loses == "what was sent" else workers[1:]:
                kill(client, lambda _: address)  # noqa: B023

    workers = sorted(client.nthreads())
    blind(client, workers[:1])
    once_started(monkeypatch, lose)
    reads = tr.read_clusters(folder / "reads.fq", group_by="r.*")
    reads = reads if loses == "what was sent" else folder / "reads.fq"
    assert list(tr.recover(reads, client=client)) == expected
    assert "starting again" in caplog.text


def test_many_lots_are_relayed(client, folder, expected, monkeypatch):
    monkeypatch.setattr(_shuffle, "_FAN", 2)
    seen = once_started(monkeypatch, lambda _: None)
    assert list(tr.recover(folder / "reads.fq", client=client, memory_limit=1)) == expected
    assert "Relaying" in seen


def test_a_full_disk_is_named_and_no_file_is_left(client, folder, expected, tmp_path):
    spill = str(tmp_path / "spill")

    def allow(size):
        import resource

        os.environ["TMPDIR"] = spill
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def open_files():
        import gc

        gc.collect()
        links = (os.path.realpath(f"/proc/self/fd/{file}") for file in os.listdir("/proc/self/fd"))
        return [link for link in links if link.startswith(spill)]

    def is_clean():
        for _ in range(200):
            if not (sys.platform == "linux" and any(client.run(open_files).values())):
                return not os.listdir(spill)
            time.sleep(0.05)
        return False

    client.run(allow, 100_000)
    with pytest.raises(
        tr.TraceReconError, match=f"worker at .*temporary file in {spill}: File too"
    ):
        list(tr.recover(folder / "reads.fq", client=client, memory_limit=1))
    assert is_clean()
    client.run(allow, -1)
    assert list(tr.recover(folder / "reads.fq", client=client, memory_limit=1)) == expected
    assert is_clean()


def test_every_kind_of_input_and_output_is_as_a_local_runs(client, cli, tmp_path):
    some = [READS[start::5] for start in range(5)]
    firsts, seconds = (
        [read[:80] for read in reads] for reads in (some[0], map(reverse_complement, some[0]))
    )
    files = {
        "a_R1.fq": fastq(firsts, "/1"),
        "a_R2.fq": fastq(seconds, "/2"),
        "apart.fq": fastq(firsts, "x/1") + fastq(seconds, "x/2"),
        "counts.tsv": ["sequence\tcount\n", *(f"{read}\t2\n" for read in some[1])],
        "large.fq": ["Run 7\n", *fastq(READS, "y"), "@bad\nAC!T\n+\nIIII\n", *fastq(some[2], "z")],
    }
    for name, records in files.items():
        (tmp_path / name).write_text("".join(records))
    there = ["--scheduler", client.scheduler.address]

    for command, flags in [
        ("recover", ["--min-reads", 6, "--summary", "summary"]),
        ("cluster", []),
    ]:
        outcomes = []
        for place in ([], there):
            arguments = [command, *files, "-", "--skip-bad", "--assignments", "fates", *flags]
            done = cli(*arguments, *place, input="\n".join(some[3]))
            assert "Skipped 1 bad record" in done.stderr
            sides = [(tmp_path / name).read_text() for name in ["fates", *flags[3:]]]
            outcomes.append([done.stdout, *sides])
        assert outcomes[0] == outcomes[1]
    assert (
        f"large.fq, line {4 * len(READS) + 3}: " in cli("recover", *files, *there, status=1).stderr
    )
