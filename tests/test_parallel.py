"""Work in other processes, and on a real Dask cluster that these tests start on the loopback."""

import importlib
import io
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from subprocess import PIPE
from unittest import mock

import joblib
import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit import FitkitError
from fitkit.core import dask_cluster
from fitkit.core.parallel import cluster, run_all

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}


def cultures(count):
    hours = np.linspace(0, 24, 33)
    return fitkit.simulate(time=hours, r=0.5, K=1, n0=0.01, sigma=0.02, replicates=count)


def assert_same(ours, theirs, tables=("summary", "params", "draws")):
    for name in tables:
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), check_exact=True)


def local_cluster(**options):
    distributed = pytest.importorskip("distributed")
    # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(**LOOPBACK, scheduler_kwargs=http, silence_logs=50, **options)


@pytest.fixture(scope="module")
def workers():
    with local_cluster(n_workers=2, threads_per_worker=1) as running:
        yield running


def test_two_jobs_give_the_results_of_one():
    data = cultures(2)
    assert_same(fitkit.fit(data, method="mcmc", n_jobs=2), fitkit.fit(data, method="mcmc"))
    data = cultures(9)
    runs = [fitkit.fit(data, interval="bootstrap", n_jobs=n_jobs) for n_jobs in (1, 2)]
    assert_same(*runs, tables=("summary", "params"))


@pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
def test_many_files_are_read_by_two_jobs_as_by_one(tmp_path, monkeypatch):
    for name, wells in {"monday": ["A1", "A2"], "friday": ["A2", "B1"]}.items():
        plate = cultures(2).assign(well=np.repeat(wells, 33))
        plate[["well", "time", "value"]].to_csv(tmp_path / f"{name}.csv", index=False)
    fitkit.read(["fox", "elk"], n_jobs=2)  # so that the workers start in another folder
    monkeypatch.chdir(tmp_path)

    def read(n_jobs):
        with open("friday.csv") as opened:
            layout = io.StringIO("well,strain\nA1,wild\nA2,mutant\nB1,wild\n")
            return fitkit.read(["monday.csv", opened], layout=layout, n_jobs=n_jobs)

    with mock.patch("joblib.Parallel", wraps=joblib.Parallel) as spread:
        one, two = read(1), read(2)
    assert spread.call_count == 1
    pd.testing.assert_frame_equal(two, one, check_exact=True)
    assert two.attrs == one.attrs
    assert list(two["strain"][::33]) == ["wild", "mutant", "mutant", "wild"]


def test_a_bad_file_among_many_is_named_by_a_worker(tmp_path):
    (tmp_path / "empty.csv").write_text("")
    with pytest.raises(FitkitError, match=r"empty\.csv: the file is empty"):
        fitkit.read(["fox", tmp_path / "empty.csv"], n_jobs=2)


@pytest.mark.parametrize("call", ["read", "fit", "select", "density_dependence"])
def test_a_wrong_number_of_jobs_is_explained(call):
    with pytest.raises(FitkitError, match="n_jobs must be"):
        getattr(fitkit, call)("fox", n_jobs=0)


def test_joblibs_own_context_sends_a_users_function_to_the_cluster(workers):
    def own(t, r=0.5, K=1.0, n0=0.01):
        return K / (1 + (K / n0 - 1) * np.exp(-r * t))

    data, before = cultures(2), workers.scheduler.n_tasks
    with workers.get_client(), joblib.parallel_config(backend="dask"):
        remote = fitkit.fit(data, model=own)
    assert workers.scheduler.n_tasks > before
    assert_same(remote, fitkit.fit(data, model=own), tables=("summary", "params"))


def test_a_worker_lost_midway_changes_nothing(workers, tmp_path):
    from distributed import WorkerPlugin

    lost = tmp_path / "lost"

    class DieOnSecondTask(WorkerPlugin):
        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started == 2 and not lost.exists():
                lost.touch()
                os._exit(1)

    data = cultures(4)
    with workers.get_client() as client:
        client.register_plugin(DieOnSecondTask())
    with cluster(workers.scheduler_address):
        remote = fitkit.fit(data, method="mcmc", n_jobs=-1)
    assert lost.exists()
    assert_same(remote, fitkit.fit(data, method="mcmc"))


def test_a_task_that_fails_on_the_cluster_raises_its_error(workers):
    with cluster(workers.scheduler_address), pytest.raises(ZeroDivisionError):
        list(run_all(lambda n: 1 / n, [2, 1, 0, 3], 1))


def test_work_that_a_worker_cannot_unpack_is_explained(workers, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def double(n): return 2 * n")
    monkeypatch.syspath_prepend(tmp_path)
    double = importlib.import_module("only_here").double
    with cluster(workers.scheduler_address), pytest.raises(FitkitError, match="only_here"):
        list(run_all(double, [1, 2], 1))


def test_another_fitkit_on_the_workers_is_explained(workers, monkeypatch):
    monkeypatch.setattr(dask_cluster, "__version__", "9.9")
    with cluster(workers.scheduler_address), pytest.raises(FitkitError, match=r"fitkit 9\.9"):
        list(run_all(abs, [1], 1))


ONE_THREAD_WITHOUT_FITKIT = """
import sys
from distributed import LocalCluster
sys.modules["fitkit"] = None
http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
with LocalCluster(
    1, 1, processes=False, protocol="tcp://", host="127.0.0.1", scheduler_port=0,
    dashboard_address=None, scheduler_kwargs=http, silence_logs=50,
) as running:
    print(running.scheduler_address, flush=True)
    sys.stdin.read()
"""


def test_a_cluster_of_one_thread_gets_the_work_and_says_that_it_lacks_fitkit():
    pytest.importorskip("distributed")
    command = [sys.executable, "-c", ONE_THREAD_WITHOUT_FITKIT]
    with (
        subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) as other,
        cluster(other.stdout.readline().strip()),
        pytest.raises(FitkitError, match=r"ModuleNotFoundError.* on every worker"),
    ):
        fitkit.fit("fox")


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_cluster_that_goes_away_is_not_waited_for(lost, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_PATIENCE", 0.2)
    monkeypatch.setattr(dask_cluster, "_SECONDS_BETWEEN_LOOKS", 0.1)
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with local_cluster(**options) as small, cluster(small.scheduler_address, timeout=2):
        results = run_all(time.sleep, [0] + [0.2] * 50, 1)
        next(results)
        small.scale(0) if lost == "workers" else small.close()
        with pytest.raises(FitkitError, match=r"no workers|dropped the work"):
            list(results)


def test_the_work_of_a_process_that_dies_is_done_again(tmp_path):
    def square(n):
        if n in (3, 30) and not (died := tmp_path / str(n)).exists():
            died.touch()
            os._exit(1)
        time.sleep(0.01)
        return n * n

    assert list(run_all(square, iter(range(40)), 2)) == [n * n for n in range(40)]
    assert len(list(tmp_path.iterdir())) == 2


def test_work_that_kills_its_process_twice_fails_plainly():
    with pytest.raises(FitkitError, match=r"worker process died.*--jobs"):
        list(run_all(lambda n: os._exit(1) if n == 3 else n, range(6), 2))


BUSY_WORKERS = """
import os, sys, time
from fitkit.core import fork_server, parallel
if sys.argv[1] == "forked":
    fork_server.start("json", "")
def work(_):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)
list(parallel.run_all(work, range(4), 2))
"""


@pytest.mark.parametrize("start", ["fresh", "forked"])
def test_workers_end_with_a_main_process_that_is_killed(start):
    psutil = pytest.importorskip("psutil")
    command = [sys.executable, "-c", BUSY_WORKERS, start]
    with subprocess.Popen(command, stdout=PIPE, stderr=subprocess.DEVNULL) as main:
        busy = [psutil.Process(int(main.stdout.readline())) for _ in range(2)]
        main.kill()

    def running(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 20
    while (left := list(filter(running, busy))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for worker in left:
        worker.kill()
    assert not left


def test_a_scheduler_without_workers_is_explained():
    with (
        local_cluster(n_workers=0) as idle,
        pytest.raises(FitkitError, match="has no workers"),
        cluster(idle.scheduler_address, timeout=2),
    ):
        pass


def test_a_scheduler_that_is_not_there_is_explained():
    pytest.importorskip("distributed")
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(FitkitError, match="Cannot reach"), cluster(address, timeout=0.3):
            pass


def test_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(FitkitError, match="pip install distributed"), cluster(""):
        pass
