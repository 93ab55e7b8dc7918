"""Runs each page's Python examples from top to bottom, in an empty folder, and follows its links."""

import re
import subprocess
import sys
from contextlib import nullcontext

import pytest

from benchmarks.servers import ROOT, web_server

USUAL_ADDRESS = "http://127.0.0.1:8050"
PAGES = {str(path.relative_to(ROOT)): path for path in (*ROOT.glob("README.md"), *ROOT.glob("docs/*.md"))}


def examples(name):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", PAGES[name].read_text("utf-8"), re.M | re.S))


@pytest.mark.parametrize("name", sorted(filter(examples, PAGES)))
def test_the_examples_run(name, tmp_path):
    code = examples(name)
    with web_server() if USUAL_ADDRESS in code else nullcontext() as server:
        script = code.replace(USUAL_ADDRESS, server.url) if server else code
        command = [sys.executable, "-W", "error::DeprecationWarning:__main__", "-c", script]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links_lead_to_files(name):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", PAGES[name].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []
