"""Reading and writing the files that commands are given. `-` is standard input or output."""

import json
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fracepi import limits
from fracepi.errors import InputError, quoted

if TYPE_CHECKING:
    from fracepi.scenario import Scenario


def read_document(path: str) -> Any:
    """The values in a JSON file, or in a TOML file if its name ends so."""
    try:
        with click.open_file(path, "rb") as file:
            content = file.read(limits.REQUEST_BYTES + 1)
    except OSError as error:
        raise InputError(path, f"This file cannot be read: {error.strerror}.") from None
    if len(content) > limits.REQUEST_BYTES:
        raise InputError(path, f"This file passes the limit of {limits.REQUEST_BYTES:,} bytes.")
    is_toml = path.lower().endswith(".toml")
    try:
        return tomllib.loads(content.decode("utf-8-sig")) if is_toml else json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(path, f"This is not valid {'TOML' if is_toml else 'JSON'}: {error}.") from None


def read_scenario(source: str) -> "Scenario":
    """From a scenario file, a model file or a model's id."""
    from fracepi.scenario import Scenario

    if source.isidentifier() and not Path(source).is_file():
        return Scenario.parse({"model": source})
    document = read_document(source)
    is_model = isinstance(document, dict) and "compartments" in document and "model" not in document
    return Scenario.parse({"model": document} if is_model else document)


def write_output(path: str, content: bytes) -> None:
    try:
        with click.open_file(path, "wb") as file:
            file.write(content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError("--output", f"{quoted(path, 200)} cannot be written: {error.strerror}.") from None
