"""Writes the sheets, wire list, parts list and boot configuration that follow from a wiring file."""

from pathlib import Path

import click
from schematics.boot import boot_files

from firmware.wiring import SHIPPED, load_wiring
from retrogc.common.text import InputError

COMMITTED = Path(__file__).with_name("generated")
_OWN_SHEET = "RetroGC, sheet "


@click.command()
@click.argument("wiring", required=False)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="The folder to write into.")
@click.option("--boot-only", is_flag=True, help="Write only the boot configuration, which needs no schemdraw.")
def main(wiring: str | None, out: Path | None, boot_only: bool) -> None:
    """Draw the kit that WIRING describes: a file, ads1115 or ads1263.

    With no WIRING, draw both shipped kits, by default into hw-schematics/generated.
    """
    if wiring and not out:
        raise click.UsageError("Say where to write this kit, with --out DIR.")
    if boot_only and not wiring:
        raise click.UsageError("--boot-only needs a WIRING.")
    out = out or COMMITTED
    try:
        if boot_only and wiring:
            _write(out, boot_files(load_wiring(wiring)))
        else:
            files = _draw([wiring] if wiring else list(SHIPPED))
            _write(out, files)
            _remove_stale_sheets(out, files)
    except (InputError, OSError) as error:
        raise click.ClickException(str(error)) from None
    click.echo(f"Written to {out}")


def _draw(wirings: list[str]) -> dict[str, str]:
    try:
        from schematics.kits import kit_files
    except ModuleNotFoundError as error:
        raise click.ClickException(f"{error}. Drawing needs: pip install schemdraw==0.23") from None
    return kit_files({Path(wiring).stem: load_wiring(wiring) for wiring in wirings})


def _write(out: Path, files: dict[str, str]) -> None:
    for page in (out / name for name in files if name.endswith("README.md")):
        if page.exists() and not page.read_bytes().startswith(b"# RetroGC kit: "):
            raise click.ClickException(f"{page} is not a generated page. Choose another folder.")
    for name, content in files.items():
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(content.encode())


def _remove_stale_sheets(out: Path, files: dict[str, str]) -> None:
    """A sheet left from an earlier wiring would be built by mistake."""
    for folder in {Path(name).parent for name in files}:
        for path in (out / folder).glob("[1-9]*-*.svg"):
            if (folder / path.name).as_posix() not in files and _OWN_SHEET.encode() in path.read_bytes():
                path.unlink()


if __name__ == "__main__":
    main()
