"""Derivatives in threads, in other processes, and on a Dask cluster on loopback."""

import linecache
import multiprocessing
import operator
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from support import assert_close, differences

import s2s_ad
from s2s_ad import grad, jacobian

X = np.linspace(0.5, 2.0, 20)
CELL = """
def helper(x):
    return np.round(x)

@s2s_ad.vjp_rule(helper)
def straight_through(y_bar, y, x):
    return (y_bar,)

def in_a_cell(x):
    return np.sum(helper(x) * x)
"""


def chain(x, c=2.0):
    return np.sin(x[1:]) * x[:-1] * c


def listed(x):
    out = []
    for i in range(len(x) - 1):
        out.append(x[i] * x[i + 1])
    return np.array(out)


def loss(w, data):
    return np.sum((data @ w - 1.0) ** 2)


def noisy(x):
    return x * np.random.default_rng().random(len(x))


@pytest.mark.parametrize("mode, sparse", [("forward", False), ("reverse", True)])
def test_threads_share_one_run_of_the_function(mode, sparse, capsys):
    def announced(x):
        print("ran")
        return chain(x)

    with ThreadPoolExecutor(3, "sweeper") as pool:
        found = jacobian(announced, mode=mode, sparse=sparse, executor=pool)(X)
        assert any(t.name.startswith("sweeper") for t in threading.enumerate())
    assert capsys.readouterr().out == "ran\n"
    assert_close(found.toarray() if sparse else found, differences(chain, (X,)))


def test_threads_with_several_variables_and_a_pullback_that_writes():
    with ThreadPoolExecutor(3) as pool:
        by_x, by_c = jacobian(chain, ("x", "c"), executor=pool)(X, c=3)
        assert_close(jacobian(listed, executor=pool)(X), differences(listed, (X,)))
    assert_close(by_x, differences(chain, (X, 3.0)))
    assert by_c.shape == (19,)
    assert_close(by_c, chain(X, 1.0))
    with pytest.raises(TypeError, match="concurrent.futures"):
        jacobian(chain, executor=4)


def test_derivatives_are_called_from_many_threads():
    gradient, sparse = grad(loss), jacobian(chain, sparse=True)

    def work(n):
        w, data = X[: n % 5 + 2].astype("f4" if n % 2 else "f8"), np.eye(n % 5 + 2) * n
        assert_close(gradient(w, data), 2 * n * (n * w - 1.0))
        assert_close(sparse(w).diagonal(), 2 * np.sin(w[1:]))

    with ThreadPoolExecutor(6) as pool:
        assert len(list(pool.map(work, range(60)))) == 60


def test_processes():
    scale = 3.0
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_close(jacobian(chain, executor=pool)(X), differences(chain, (X,)))
        with pytest.raises(RuntimeError, match="another result"):
            jacobian(noisy, executor=pool)(X)
        lock = threading.Lock()
        with pytest.raises(TypeError, match="cannot be sent to another process"):
            jacobian(lambda x, _: scale * x, executor=pool)(X, lock)


def test_a_pickled_jacobian_leaves_its_executor_behind():
    with ThreadPoolExecutor(1) as pool:
        packed = pickle.dumps(jacobian(chain, executor=pool))
    assert_close(pickle.loads(packed)(X), differences(chain, (X,)))


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # The status server runs even so, and would take a fixed port.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("sparse", [False, True])
def test_a_jacobian_on_dask(client, sparse):
    scale = 3.0
    of = jacobian(
        lambda x: chain(x, scale), sparse=sparse, executor=client.get_executor()
    )
    found = of(X)
    assert_close(found.toarray() if sparse else found, differences(chain, (X, scale)))


def test_a_data_parallel_gradient_on_dask(client):
    data, w = np.random.default_rng(0).standard_normal((40, 3)), X[:3]
    shards, gradient = client.scatter(np.split(data, 4)), grad(loss)
    parts = [client.submit(gradient, w, shard) for shard in shards]
    assert_close(sum(client.gather(parts)), 2 * data.T @ (data @ w - 1.0))


def test_a_notebook_function_takes_its_source_and_rules_to_dask(client, monkeypatch):
    path, names = "<cell 1>", {"__name__": "__main__", "np": np, "s2s_ad": s2s_ad}
    monkeypatch.setitem(linecache.cache, path, (0, None, CELL.splitlines(True), path))
    exec(compile(CELL, path, "exec"), names)
    gradient = grad(names["in_a_cell"])
    assert_close(client.submit(gradient, X).result(), np.round(X) + X)
    remote = client.scatter(gradient, broadcast=True)
    assert_close(client.submit(operator.call, remote, -X).result(), -np.round(X) - X)
