import subprocess
import sys

import pytest

from benchmarks.servers import web_server

pytestmark = pytest.mark.deployment


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_spec(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--checks", checks, "--phases", "examples,fuzzing", "--max-examples", "40", "--seed", "1"]
    with web_server(waiting_jobs=10_000, job_seconds=5, solve_seconds=1) as server:
        command = [
            sys.executable,
            "-m",
            "schemathesis.cli",
            "run",
            f"{server.url}/api/v1/openapi.json",
            *options,
        ]
        run = subprocess.run(
            [*command, "--suppress-health-check", "all"], cwd=tmp_path, capture_output=True, text=True
        )
        assert run.returncode == 0, run.stdout + run.stderr + server.log()
        assert "Fault in" not in server.log()
