"""The `gcsplan` command: its subcommands, and how errors leave it."""

from __future__ import annotations

import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

from gcsplan import __version__
from gcsplan.cli import commands
from gcsplan.cli.streams import silence, tell
from gcsplan.errors import InputError
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.numeric import native


class _Commands(click.Group):
    """The subcommands. Each is in the module of its name, which is imported only to run it."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = getattr(import_module(f"{commands.__name__}.{cmd_name}"), cmd_name)
        return command

    def main(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().main(*arguments, **options)
        except OSError as error:  # click's own writing, such as that of --help to a full disk
            tell(f"gcsplan: {error.strerror or error}")
            silence(sys.stdout)
            raise SystemExit(2) from None

    @collecting_seldom()
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            tell(str(error))
            ctx.exit(2)
        except MemoryError:
            tell("there is not enough memory for this")
            ctx.exit(2)
        except BrokenPipeError:
            silence(sys.stdout)  # the reader has had enough, as `head` does
            ctx.exit(0)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(f"{__version__} ({native.description()})", prog_name="gcsplan")
def main() -> None:
    """Diagnose, decompose and solve geometric constraint problems.

    \b
    Example:
      gcsplan example ponts | gcsplan decompose -
    """
