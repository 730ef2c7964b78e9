import itertools
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import tracerecon as tr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from oracles import NOISY, pool, separated


def test_results_flow_while_an_endless_input_is_read():
    pulled = itertools.count()
    source = (
        reads
        for (_, reads), _ in zip(
            tr.experiments.simulate(NOISY, 10**12, 30, 3), pulled, strict=False
        )
    )
    run = tr.reconstruct_many(source, 30, threads=2)
    assert next(pulled) == 0
    assert [result.id for result in itertools.islice(run, 3000)] == [str(n) for n in range(1, 3001)]
    assert next(pulled) < 4000
    run.close()


def test_a_bad_read_late_in_a_stream_is_placed():
    clusters = [*pool(1500, 2, 30)[1], ["ACGT", "AC!T"]]
    with pytest.raises(tr.ReadError, match="cluster 1501, read 2: symbol '!'"):
        list(tr.reconstruct_many(clusters, 30, chunk_size=64))


def test_max_reads_takes_the_first():
    _, clusters = pool(60, 6)
    limited = list(tr.reconstruct_many(clusters, 80, max_reads=3))
    assert [result.sequence for result in limited] == [
        result.sequence for result in tr.reconstruct_many([reads[:3] for reads in clusters], 80)
    ]
    assert {(result.reads, result.reads_used) for result in limited} == {(6, 3)}


def test_results_and_errors_pickle():
    result = tr.reconstruct(pool(1, 3)[1][0])
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert (copy.posteriors == result.posteriors).all()
    assert (
        str(pickle.loads(pickle.dumps(tr.FormatError("bad", "a.txt", 3)))) == "a.txt, line 3: bad"
    )


def decode_a_pool(seed):
    _, clusters = pool(40, 5, seed=seed)
    return list(tr.reconstruct_many(clusters, 80, threads=2)), tr.reconstruct(clusters[0])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_has_threads_of_its_own():
    expected = [decode_a_pool(seed) for seed in range(2)]
    with multiprocessing.get_context("fork").Pool(2) as children:
        assert children.map_async(decode_a_pool, range(2)).get(timeout=120) == expected


@pytest.mark.parametrize(
    "call",
    [
        "tr.ml_sequences([word(60)], 120)",
        "tr.binomial(word(90_000), word(30_000))",
        "tr.relaxed_binomial([0.5] * 100_000, word(50_000), log=True)",
        "tr.posteriors([word(600) for _ in range(2)], 2000)",
        "tr.EditGraph([word(40) for _ in range(4)], memory_limit=2**35)",
        "tr.deletion.coordinate_switch([word(2000)], 4000)",
        "list(tr.reconstruct_many([[word(40)]] * 9, 90, method='ml-exact'))",
        "tr.reconstruct([word(50_000) for _ in range(40)], 90_000, channel='deletion')",
    ],
)
def test_ctrl_c_stops_a_long_call_and_its_threads(call):
    program = f"""
import random, signal, time, numpy, tracerecon as tr
signal.signal(signal.SIGINT, signal.default_int_handler)
word = lambda size: "".join(random.Random(size + next(counter)).choices("01", k=size))
counter = iter(range(99))
try:
    print(flush=True)
    {call}
except KeyboardInterrupt:
    # Every thread of the pool must come free for this to return.
    print(tr.reconstruct(["0110"], 4).sequence)
"""
    environment = os.environ | {"RAYON_NUM_THREADS": "1"}
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, text=True, env=environment
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=20)[0] == "0110\n"
        finally:
            child.kill()


def test_import_leaves_the_heavy_libraries_alone():
    heavy = "{'numpy', 'scipy', 'matplotlib', 'dask', 'rich', 'xopen', 'rapidfuzz'}"
    program = f"import sys, tracerecon.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(tr.MissingExtraError, match=r'pip install "\.\[plot\]"'):
        tr.plots.edit_graph(tr.EditGraph(["0", "1"]))


def test_dask_loses_nothing_when_a_worker_is_killed(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    _, clusters = pool(2500, 4, 40)
    expected = list(tr.reconstruct_many(clusters))
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        run = tr.reconstruct_many(clusters, client=client, chunk_size=50)
        results = list(itertools.islice(run, 500))
        assert len(cluster.scheduler.tasks) <= 8
        pids = client.run(os.getpid)
        (holders,) = [
            workers for key, workers in client.who_has().items() if "identity" in str(key)
        ]
        os.kill(pids[next(iter(holders))], signal.SIGKILL)
        assert [*results, *run] == expected

        with pytest.raises(tr.ReadError, match="cluster 2, read 1"):
            list(tr.reconstruct_many([["ACGT"], ["AC!T"]], 4, channel=NOISY, client=client))
        (tmp_path / "reads.txt").write_text(separated(clusters[:200]))
        assert (
            cli("reconstruct", "reads.txt", "--scheduler", cluster.scheduler_address).stdout
            == cli("reconstruct", "reads.txt").stdout
        )


traces = st.one_of(
    st.text(max_size=6),
    st.text("01", max_size=6),
    st.text("ACGTN", max_size=30),
    st.binary(max_size=6),
    arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, max_side=3)),
    st.none(),
)
priors = (
    st.none()
    | arrays.arrays(np.float64, arrays.array_shapes(max_side=4))
    | st.lists(st.floats(0, 1), max_size=6)
)


@settings(max_examples=400)
@given(
    st.lists(traces, max_size=3),
    st.integers(-1, 7) | st.sampled_from([None, 2**70, 2.5]),
    priors,
    st.sampled_from([None, None, "01", "ab", "", "é0", 3]),
    st.sampled_from(tr.METHODS),
)
def test_any_arguments_give_a_result_or_our_error(reads, length, prior, alphabet, method):
    first, second = [*reads, "0", "0"][:2]
    for call in (
        lambda: tr.reconstruct(reads, length, method=method, prior=prior, alphabet=alphabet),
        lambda: list(tr.reconstruct_many([reads, reads], length, method=method, alphabet=alphabet)),
        lambda: tr.posteriors(reads, length, prior, alphabet=alphabet),
        lambda: tr.posteriors(reads, length, alphabet=alphabet, route="edit-graph"),
        lambda: tr.deletion.round_relaxed(prior, reads, alphabet=alphabet),
        lambda: tr.relaxed_binomial_gradient(prior, first, alphabet=alphabet),
        lambda: tr.binomial(first, second),
        lambda: tr.infiltration_coefficient(reads, first),
        lambda: tr.EditGraph(reads, length, alphabet=alphabet).path_counts(),
        lambda: tr.channels.fit([reads], [first], alphabet=alphabet),
        lambda: NOISY.log_likelihood(first, reads),
        lambda: tr.channels.RemnantChannel(0.2).transmit(first, length),
    ):
        try:
            assert call() is not None
        except tr.TraceReconError as error:
            assert isinstance(error, ValueError)
