"""Run the named benchmarks, or all of them, and print a Markdown table. Fails if a target is missed."""

import argparse
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Row


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _line(row: Row) -> str:
    must = "" if row.must is None else f"{'≥' if row.higher_is_better else '≤'} {_figure(row.must)}"
    verdict = "**missed**" if not row.reaches(row.must) else "met" if row.must is not None else ""
    if row.aim is not None and row.reaches(row.aim):
        verdict = "aim met"
    cells = (row.measure, f"{_figure(row.value)} {row.unit}", must, _figure(row.aim), verdict, row.detail)
    return f"| {' | '.join(cells)} |"


def main() -> int:
    files = sorted(Path(__file__).parent.glob("*.py"))
    known = [path.stem for path in files if "\ndef measure(" in path.read_text(encoding="utf-8")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of: {', '.join(known)}")
    topics = parser.parse_args().topics or known
    if unknown := set(topics) - set(known):
        parser.error(f"unknown topic {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Measure | Measured | Must | Aim | Verdict | Detail |\n| --- | --- | --- | --- | --- | --- |")
    missed = False
    for topic in topics:
        for row in import_module(f"benchmarks.{topic}").measure():
            print(_line(row), flush=True)
            missed |= not row.reaches(row.must)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
