# shellcheck shell=bash
# Sourced by run.sh, test.sh and .ci/run, from the project's root.

# Libraries are compiled to bytecode when first imported. If that is not kept, every start repeats it.
unset PYTHONDONTWRITEBYTECODE

find_python() {
  local candidate
  for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "fracepi needs Python 3.11 or newer. Install it, or name it: PYTHON=/path/to/python $0" >&2
  return 1
}

# Makes .venv and installs the pins in file $1. Once that is done it needs no network. It never removes anything.
prepare_environment() {
  local python stamp=".venv/installed-$1"
  if ! .venv/bin/python -c 'import pip' 2>/dev/null; then
    python=$(find_python) || return
    echo "Making a virtual environment in .venv"
    rm -f .venv/installed-*
    "$python" -m venv .venv || {
      echo "That failed. On Debian or Ubuntu, first run: sudo apt-get install python3-venv" >&2
      return 1
    }
  fi
  if [ "$(pwd; cat "$1" pyproject.toml)" != "$(cat "$stamp" 2>/dev/null)" ]; then
    echo "Installing $1. The first time, this takes a minute or two."
    .venv/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --requirement "$1" --editable . || return
    { pwd; cat "$1" pyproject.toml; } >"$stamp"
  fi
}

# Installs Debian packages if that needs no password. Otherwise it prints the command and fails.
install_packages() {
  local as_root=()
  if [ "$(id -u)" != 0 ] && [ -n "${CI:-}" ]; then as_root=(sudo -n); fi
  if command -v apt-get >/dev/null && [ "$(${as_root[@]+"${as_root[@]}"} id -u)" = 0 ]; then
    echo "Installing $*"
    "${as_root[@]}" apt-get update -qq &&
      "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" >/dev/null
  else
    echo "Please install: $*. On Debian: sudo apt-get install $*" >&2
    return 1
  fi
}

prepare_browser() {
  command -v "${FRACEPI_BROWSER:-chromium-headless-shell}" chromium chromium-browser google-chrome >/dev/null ||
    install_packages chromium fonts-liberation || {
    echo "The browser tests need Chromium or Chrome. If you have one, set FRACEPI_BROWSER to its path." >&2
    return 1
  }
}
