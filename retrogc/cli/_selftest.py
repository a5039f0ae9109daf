from pathlib import Path

import click

from firmware.selftest import Installer, selftest
from retrogc.cli._kit import alone, finite, kit_options, open_kit

_MARKS = {True: click.style("ok  ", fg="green"), False: click.style("FAIL", fg="red", bold=True), None: "skip"}


class _Terminal:
    def tell(self, part: str, words: str) -> None:
        _say(words)

    def confirms(self, part: str, question: str) -> bool:
        return click.confirm(f"      {question}", default=None)


def _say(words: str) -> None:
    click.echo(f"      {words}")


@click.command("selftest")
@kit_options
@click.option(
    "--baseline-s",
    type=click.FloatRange(5, 3600),
    callback=finite,
    default=60,
    show_default=True,
    help="How long to measure noise and drift.",
)
def command(wiring_name: str | None, socket_path: Path, simulate: bool, baseline_s: float) -> None:
    """Check each chip, thermocouple, output and input with you at the kit, and measure noise and drift."""
    wiring, opening, gc = open_kit(wiring_name, simulate)
    installer: Installer = _Terminal()
    if gc:
        from retrogc.simulator.installer import VirtualInstaller

        installer = VirtualInstaller(gc, _say)
        click.echo("Simulated: this tests the virtual GC, and no hardware.")
    verdicts = []
    with alone(socket_path), opening as board:
        for part, passed, detail in selftest(wiring, board, installer, baseline_s):
            verdicts.append(passed)
            click.echo(f"{_MARKS[passed]}  {part}{': ' if detail else ''}{detail}")
    if not all(verdicts):
        raise click.ClickException(f"{verdicts.count(False)} failed and {verdicts.count(None)} not tested.")
    click.echo(f"All {len(verdicts)} checks passed.")
