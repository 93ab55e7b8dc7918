"""The parts of `fracepi.stratify`."""
