"""The `fracepi` command. Each module here holds one `command`, which takes the name of the module."""

import pkgutil
from importlib import import_module
from typing import Any

import click

from fracepi import __version__
from fracepi.errors import InputError


class _Commands(click.Group):
    """Imports only the command that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = (found.name for found in pkgutil.iter_modules(__path__))
        return [name.replace("_", "-") for name in modules if not name.startswith("_")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for fault in error.errors:
                click.echo(f"Error: {': '.join(filter(None, (fault['field'], fault['message'])))}", err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fracepi")
def main() -> None:
    """Explore epidemic models with memory."""
