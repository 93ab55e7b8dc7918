import pytest

from benchmarks.clients import send_all
from benchmarks.faults import FAULTS
from benchmarks.limits import capped_server, refusal_seconds
from benchmarks.servers import web_server

pytestmark = pytest.mark.deployment


@pytest.mark.parametrize("fault", FAULTS)
def test_answers_stay_right_and_jobs_recover(fault):
    assert fault() > 0


def test_each_limit_is_named_under_a_memory_cap():
    with capped_server() as server:
        assert len(refusal_seconds(server)) == 24


def test_a_class_gets_its_own_answers_and_a_crowd_gets_answers_or_503():
    with web_server(workers=2) as server:
        assert all(exchange.is_right for exchange in send_all(server, range(200), 40))
        assert all(exchange.is_refusal or exchange.is_right for exchange in send_all(server, range(800), 400))
