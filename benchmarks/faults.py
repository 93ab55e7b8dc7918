"""Breaks a running server in each way that it must survive. Each fault is timed until a job is done again.

Needs Linux and redis-server. A wrong or missing answer is an AssertionError.
"""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import psutil

from benchmarks.clients import JOBS, SIMULATE, is_answer_to, scenario, wait_until_not
from benchmarks.harness import Row
from benchmarks.servers import FRACEPI, Server, redis_server, running, wait_for, web_server
from fracepi.service import strict_json
from fracepi.service.jobs.kinds import get_kind

SMALL, LARGE = 50, 1000  # members; Celery workers share a large ensemble


def _study(members: int) -> dict[str, Any]:
    return {"scenario": scenario(0), "ranges": {"uptake": [0.001, 0.01]}, "members": members, "seed": 1}


@cache
def _right_result(members: int) -> Any:
    kind = get_kind("ensemble")
    return strict_json.loads(strict_json.dumps(kind.run(kind.request.parse(_study(members)), lambda _: None)))


@dataclass(frozen=True)
class Ensemble:
    """An ensemble job that a server has accepted."""

    path: str
    members: int

    @classmethod
    def submit(cls, server: Server, members: int = SMALL) -> "Ensemble":
        response, job = server.ask(JOBS, {"kind": "ensemble", **_study(members)})
        assert response.status == 202, job
        return cls(response.getheader("Location", ""), members)

    def wait_until_running(self, server: Server) -> None:
        assert wait_until_not(server, self.path, "queued")["state"] == "running"

    def check_result(self, server: Server) -> None:
        job = wait_until_not(server, self.path, "queued", "running")
        assert job["state"] == "done", job
        assert job["result"] == _right_result(self.members)


def check_simulations(server: Server, numbers: range = range(4)) -> None:
    for number in numbers:
        assert is_answer_to(number, server.ask(SIMULATE, scenario(number))[1])


def _check_jobs_are_refused(server: Server) -> None:
    response, answer = server.ask(JOBS, {"kind": "ensemble", **_study(SMALL)})
    assert response.status == 503, answer
    assert response.getheader("Retry-After")


@dataclass(frozen=True)
class Cluster:
    redis: Server
    webs: list[Server]
    workers: list[Server]


@contextmanager
def cluster() -> Iterator[Cluster]:
    """Two web replicas and two Celery workers, which share nothing but Redis."""
    with ExitStack() as stack:
        redis = stack.enter_context(redis_server())
        settings = {"redis_url": redis.url, "workers": 1, "job_threads": 1}
        workers = [stack.enter_context(running([*FRACEPI, "worker"], settings)) for _ in range(2)]
        webs = [stack.enter_context(web_server(**settings)) for _ in range(2)]
        for worker in workers:
            wait_for(lambda worker=worker: "Waiting for jobs" in worker.log())
        yield Cluster(redis, webs, workers)


def _kill_during_a_job(choose: Callable[[psutil.Process], psutil.Process]) -> float:
    with web_server(workers=2) as server:
        job = Ensemble.submit(server, LARGE)
        job.wait_until_running(server)
        job_workers = [process for process in server.family() if "fracepi.service.jobs" in process.cmdline()]
        # A second one may have started at the same moment, and be about to leave.
        choose(max(job_workers, key=lambda process: process.num_threads())).kill()
        start = time.perf_counter()
        check_simulations(server)
        job.check_result(server)
        return time.perf_counter() - start


def kill_a_web_worker() -> float:
    return _kill_during_a_job(lambda job_worker: job_worker.parent())


def kill_the_job_worker() -> float:
    return _kill_during_a_job(lambda job_worker: job_worker)


def kill_a_celery_worker() -> float:
    with cluster() as parts:
        job = Ensemble.submit(parts.webs[0], LARGE)
        job.wait_until_running(parts.webs[1])
        parts.workers[0].process.kill()
        start = time.perf_counter()
        check_simulations(parts.webs[0])
        job.check_result(parts.webs[1])
        return time.perf_counter() - start


def stop_redis_and_start_it_empty() -> float:
    with cluster() as parts:
        web = parts.webs[0]
        check_simulations(web)
        lost = Ensemble.submit(web, LARGE)
        lost.wait_until_running(web)
        parts.redis.kill()
        for replica in parts.webs:
            check_simulations(replica, range(8))
            _check_jobs_are_refused(replica)
        with redis_server(parts.redis.port):
            start = time.perf_counter()
            wait_for(lambda: web.ask(lost.path)[0].status == 404)
            Ensemble.submit(web).check_result(web)
            return time.perf_counter() - start


def damage_every_cached_file() -> float:
    with web_server() as server:
        check_simulations(server)
        Ensemble.submit(server).check_result(server)
        for file in (server.folder / "cache").rglob("*"):
            if file.is_file():
                before = file.stat()
                file.write_bytes(os.urandom(before.st_size))
                os.utime(file, (before.st_atime, before.st_mtime))
        start = time.perf_counter()
        check_simulations(server)
        Ensemble.submit(server).check_result(server)
        return time.perf_counter() - start


def make_the_cache_folder_read_only_for_a_while() -> float:
    # Root writes anywhere unless it gives up that power.
    mortal = (
        ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    )
    with web_server([*mortal, *FRACEPI]) as server:
        check_simulations(server)
        subprocess.run(["chmod", "-R", "a-w", server.folder / "cache"], check=True)
        check_simulations(server, range(8))
        assert server.ask(SIMULATE, scenario(7))[0].getheader("Cache-Status") == "fracepi; fwd=miss"
        _check_jobs_are_refused(server)
        subprocess.run(["chmod", "-R", "u+w", server.folder / "cache"], check=True)
        start = time.perf_counter()
        Ensemble.submit(server).check_result(server)
        return time.perf_counter() - start


FAULTS = (
    kill_a_web_worker,
    kill_the_job_worker,
    kill_a_celery_worker,
    stop_redis_and_start_it_empty,
    damage_every_cached_file,
    make_the_cache_folder_read_only_for_a_while,
)


def measure() -> list[Row]:
    for members in (50, LARGE):
        _right_result(members)
    names = {fault: fault.__name__.replace("_", " ").capitalize() for fault in FAULTS}
    return [
        Row(name, fault(), "s", detail="until a job is done; every answer right")
        for fault, name in names.items()
    ]
