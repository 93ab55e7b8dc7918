import io
import json
import socket

import pandas as pd
import pytest
from click.testing import CliRunner

import fracepi
from fracepi.cli import main
from fracepi.model import BUILT_IN

SCENARIO = {"model": "waning_vaccine", "name": "Grippe à Genève", "days": 120}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scenario.json").write_text(json.dumps(SCENARIO))
    (tmp_path / "typo.toml").write_text('model = "sir"\ndayz = 5\n', encoding="utf-16")
    (tmp_path / "clipped.json").write_text('{"model": ')
    (tmp_path / "invalid.json").write_text('{"model": "sir", "parameters": {"transmision": 1}}')
    return lambda *arguments, **more: CliRunner().invoke(main, arguments, **more)


def test_simulate_writes_the_frame_as_csv(run):
    written = io.StringIO(run("simulate", "scenario.json").stdout)
    frame = pd.read_csv(written, index_col="day")
    pd.testing.assert_frame_equal(frame, fracepi.simulate(SCENARIO).to_frame(), rtol=1e-12)


def test_simulate_takes_the_format_from_the_name(run, tmp_path):
    assert run("simulate", "scenario.json", "-o", "out.json").exit_code == 0
    assert json.loads((tmp_path / "out.json").read_bytes()) == fracepi.simulate(SCENARIO).to_dict()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_simulate_reads_standard_input(run, encoding):
    given = json.dumps(SCENARIO, ensure_ascii=False).encode(encoding)
    answer = json.loads(run("simulate", "-", "--format", "json", input=given).stdout)
    assert answer["scenario"]["name"] == SCENARIO["name"]


def test_a_printed_model_can_be_simulated(run, tmp_path):
    assert [line.split()[0] for line in run("models").stdout.splitlines()] == list(BUILT_IN)
    (tmp_path / "mine.toml").write_bytes(run("models", "sir").stdout_bytes)
    assert run("simulate", "mine.toml").stdout == run("simulate", "sir").stdout != ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulate", "missing.json"], "missing.json: This file cannot be read"),
        (["simulate", "clipped.json"], "not valid JSON"),
        (["simulate", "invalid.json"], "Did you mean 'transmission'?"),
        (["simulate", "typo.toml"], "dayz: Line 2: Unknown key"),
        (["simulate", "sirr"], "Did you mean 'sir'?"),
        (["simulate", "sir", "-o", "out.pdf"], "--format"),
        (["simulate", "sir", "-o", "no/folder.csv"], "cannot be written"),
        (["worker"], "FRACEPI_REDIS_URL"),
        (["simulat"], "No such command"),
    ],
)
def test_bad_input_is_one_clear_message(run, arguments, words):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_serve_says_when_its_port_is_taken(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("serve", "--port", str(taken.getsockname()[1]))
    assert result.exit_code == 2
    assert "--port" in result.stderr


def test_help_lists_the_commands(run):
    listed = {line.split()[0] for line in run("--help").stdout.partition("Commands:\n")[2].splitlines()}
    assert {"serve", "simulate", "analyze", "fit", "report", "models", "worker", "warm-up"} <= listed
