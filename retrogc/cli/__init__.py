"""The command line: the one place that wires firmware, controller and pages together."""

from importlib import import_module
from typing import Any

import click

from retrogc.common.text import InputError

# Each is imported only when it is run, so that the firmware never carries numpy or Flask.
_COMMANDS = ("analyze", "backup", "demo", "firmware", "import", "integrate", "outputs-off", "restore", "selftest",
             "serve", "tune", "user")  # fmt: skip


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"retrogc.cli._{cmd_name.replace('-', '_')}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise  # click ends quietly on this one
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{where}{error.strerror or error}") from None


@click.group(cls=_Commands)
@click.version_option(package_name="retrogc")
def main() -> None:
    """RetroGC: standard fuel methods on an old gas chromatograph. Start with `retrogc demo`."""
