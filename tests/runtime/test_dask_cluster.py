import json
import os
import signal
import socket

import joblib
import numpy as np
import pytest
from click.testing import CliRunner
from sklearn.model_selection import cross_val_score

from textfst import FSTClassifier, TextClassifier, read_dataset
from textfst.cli import main
from textfst.runtime import parallel
from textfst.runtime.files import bundled_path
from textfst.training.auto import pipeline, plan

distributed = pytest.importorskip("distributed")
SAMPLE = bundled_path("corpora/sample.jsonl")
QUICK = {"features": "bigrams", "opening": 0, "idf_power": 1, "count_prior": 0, "df": 8, "skew": 1}


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(scope="module")
def sample():
    dataset = read_dataset(SAMPLE)
    return dataset.texts, dataset.labels


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def process_of(shared, task):
    return os.getpid(), id(shared)


def copies_on_workers():
    plugins = distributed.get_client().run(lambda dask_worker: list(dask_worker.plugins))
    return [name for names in plugins.values() for name in names if name.startswith("textfst")]


def test_each_worker_holds_one_copy_for_all_rounds(address):
    with parallel.cluster(address):
        workers = parallel.Workers(np.ones(10), n_jobs=1)
        copies = {copy for _ in range(3) for copy in workers.map(process_of, range(20))}
        assert len(copies_on_workers()) == 2
        del workers
        assert not copies_on_workers()
    processes = [process for process, _ in copies]
    assert os.getpid() not in processes
    assert len(processes) == len(set(processes)) == 2


@pytest.mark.parametrize("options", [[], ["--preset=paper", "--df=8", "--skew=1"]])
def test_train_gives_the_local_model(options, address, tmp_path):
    with distributed.Client(address) as client, distributed.get_task_stream(client) as stream:
        result = run("train", SAMPLE, "-o", tmp_path / "far", "--scheduler", address, *options)
    assert result.exit_code == 0, result.stderr
    assert len(stream.data) >= 6
    run("train", SAMPLE, "-o", tmp_path / "near", *options)
    assert (tmp_path / "far").read_bytes() == (tmp_path / "near").read_bytes()


def test_shortlists_and_encoders_spread_over_workers(
    address, encoder, fixed, make_data, monkeypatch
):
    monkeypatch.setattr(plan, "MANY_LABELS", 3)
    texts, labels = make_data()
    with (
        distributed.Client(address) as client,
        distributed.get_task_stream(client) as stream,
        joblib.parallel_config(backend="dask"),
    ):
        far = TextClassifier(encoder=encoder, **fixed).fit(texts, labels)
    assert stream.data
    near = TextClassifier(encoder=encoder, **fixed).fit(texts, labels)
    assert near.score(texts, labels) == 1
    assert far.predict_proba(texts) == pytest.approx(near.predict_proba(texts), abs=0.01)


def test_reproduce_gives_the_local_result(address, data_dir):
    arguments = ["reproduce", "--corpus", data_dir / "reuters21578.tar.gz", "--splits=1"]
    arguments += ["--solver=newton", "--json"]
    far, near = (
        json.loads(run(*arguments, *more).stdout) for more in (["--scheduler", address], [])
    )
    assert far["models"] == near["models"]


def test_joblibs_backend_serves_the_glm(address):
    random = np.random.default_rng(0)
    X, y = random.normal(size=(200, 5)), random.integers(4, size=200)
    with distributed.Client(address), joblib.parallel_config(backend="dask"):
        far = FSTClassifier().fit(X, y)
    # Freshly compiled and cached code can round differently.
    assert np.allclose(far.coef_, FSTClassifier().fit(X, y).coef_, atol=1e-6)


def test_fits_that_fill_the_cluster_do_not_wait_for_it(address, make_data):
    data = make_data()
    model = TextClassifier(**QUICK, l2=0.05, gamma=1e-4)
    with distributed.Client(address), joblib.parallel_config(backend="dask"):
        far = cross_val_score(model, *data, cv=3, n_jobs=-1)
    assert np.array_equal(far, cross_val_score(model, *data, cv=3))


def test_batch_prediction_over_a_collection(address, sample):
    import dask.bag

    model = TextClassifier(**QUICK).fit(*sample)
    with distributed.Client(address):
        texts = dask.bag.from_sequence(sample[0], npartitions=4)
        labels = texts.map_partitions(model.predict).compute()
    assert labels == model.predict(sample[0])


def test_each_part_stays_on_one_worker_until_that_is_lost(address, fixed, make_data, monkeypatch):
    monkeypatch.setattr(pipeline, "count_parts", lambda *_: 4)
    (texts, labels), holders = make_data(), []
    with distributed.Client(address) as client, joblib.parallel_config(backend="dask"):
        client.wait_for_workers(2)

        def kill_one(stage, done, total):
            if stage == "Fitting":
                held = client.who_has().items()
                holders.extend(tuple(own) for key, own in held if key.startswith("list-"))
                os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)

        with pytest.warns(UserWarning, match="in 4 parts"):
            far = TextClassifier(**fixed).fit(texts, labels, progress=kill_one)
        client.wait_for_workers(2)
    assert [len(own) for own in holders] == [1] * 4
    assert len(set(holders)) == 2
    with pytest.warns(UserWarning, match="in 4 parts"):
        near = TextClassifier(**fixed).fit(texts, labels)
    assert np.array_equal(far.predict_proba(texts), near.predict_proba(texts))


def test_killing_a_worker_changes_nothing(address, sample):
    with distributed.Client(address) as client, joblib.parallel_config(backend="dask"):
        victims = [min(client.run(os.getpid).values())]

        def kill_one(stage, done, total):
            if stage == "Estimating quality" and done == 1:
                os.kill(victims.pop(), signal.SIGKILL)

        far = TextClassifier(**QUICK).fit(*sample, progress=kill_one)
    assert not victims
    near = TextClassifier(**QUICK).fit(*sample)
    assert np.array_equal(far.predict_proba(sample[0]), near.predict_proba(sample[0]))


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_a_clear_error(listening, tmp_path, monkeypatch):
    monkeypatch.setattr("textfst.runtime.dask_cluster.CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = run("train", SAMPLE, "-o", tmp_path / "m.fst", "--scheduler", address)
    assert result.exit_code == 1
    assert f"No Dask scheduler answers at {address}" in result.stderr
