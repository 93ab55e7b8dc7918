#!/usr/bin/env bash
# Installs what is missing and runs the checks. With arguments it runs only pytest: ./test.sh tests/service
set -euo pipefail
cd "$(dirname "$0")"
source .ci/environment.sh

prepare_environment requirements-dev.txt
export PATH="$PWD/.venv/bin:$PATH"

if ! command -v "${FRACEPI_BROWSER:-chromium}" chromium-browser google-chrome >/dev/null; then
  install_packages chromium fonts-liberation || {
    echo "The browser tests need Chromium or Chrome. If you have one, set FRACEPI_BROWSER to its path." >&2
    exit 1
  }
fi

# The solver compiles on one core while the static checks use another.
python -m fracepi warm-up &
warming=$!
trap 'kill $warming 2>/dev/null || true' EXIT
if [ $# = 0 ]; then
  ruff check .
  ruff format --check .
  mypy
  lint-imports
fi
wait $warming
trap - EXIT

exec python -m pytest -m "not deployment and not shared_data" "$@"
