#!/usr/bin/env bash
# Installs what is missing and serves the dashboard. Arguments go to `fracepi serve`: ./run.sh --port 8060
set -euo pipefail
cd "$(dirname "$0")"
source .ci/environment.sh

prepare_environment requirements.txt
exec .venv/bin/python -m fracepi serve "$@"
