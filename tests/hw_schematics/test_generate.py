import re
from xml.etree import ElementTree

import generate
import pytest
from click.testing import CliRunner

from tests.hw_schematics import kit

PARTS = re.compile(r"[A-Z]\d{3}")


def run(*arguments):
    return CliRunner().invoke(generate.main, [str(argument) for argument in arguments], catch_exceptions=False)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_committed_files_are_not_stale(tmp_path):
    assert run("--out", tmp_path).exit_code == 0
    fresh, committed = contents(tmp_path), contents(generate.COMMITTED)
    stale = sorted(name for name in fresh.keys() | committed.keys() if fresh.get(name) != committed.get(name))
    assert not stale, "run: python hw-schematics/generate.py"


def test_each_committed_sheet_is_there_once_is_linked_and_warns():
    drawings = list(generate.COMMITTED.rglob("*.svg"))
    assert len({path.read_bytes() for path in drawings}) == len(drawings)
    linked = set()
    for page in generate.COMMITTED.glob("*/README.md"):
        links = [(page.parent / link).resolve() for link in re.findall(r"\]\((.+?\.svg)\)", page.read_text())]
        assert len(links) == 10
        linked.update(links)
    assert linked == {path.resolve() for path in drawings}
    for path in drawings:
        words = " ".join(ElementTree.parse(path).getroot().itertext())
        assert all(warning in words for warning in ("not been built", "Mains", "hydrogen"))


def test_the_parts_list_has_every_drawn_part_once():
    rows = [line.split(" | ") for line in (generate.COMMITTED / "ads1263/README.md").read_text().splitlines()]
    listed = [
        (int(row[0][2:]), row[1].split(", ")) for row in rows if re.fullmatch(r"\| \d+", row[0]) and PARTS.match(row[1])
    ]
    drawn = [ref for ref, component in kit.components("ads1263").items() if component.fitted]
    assert sorted(ref for _, refs in listed for ref in refs) == sorted(drawn)
    assert all(quantity == len(refs) for quantity, refs in listed)


def test_a_laboratorys_own_wiring_replaces_the_sheets_of_an_earlier_one(tmp_path):
    out = tmp_path / "out"
    run("ads1263", "--out", out)
    (out / "4-our-plumbing.svg").write_text("<svg/>")
    (tmp_path / "gc2.toml").write_text(kit.BARE)
    assert run(tmp_path / "gc2.toml", "--out", out).exit_code == 0
    assert sorted(int(name.split("-")[0]) for name in contents(out) if name.endswith(".svg")) == [1, 2, 3, 4, 8, 9, 10]
    assert (out / "4-our-plumbing.svg").exists()
    assert "| 17 | 11 | `button.pin` | input, active high | 9 |" in (out / "README.md").read_text()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("pin = 20", "pin = 23"), "GPIO 23 is used by both"),
        (("pin = 20", "pin = 17"), "GPIO 17 is used by both"),  # the HAT's
        (("pin = 20", "pin = 2"), "high at power-up"),
        (("heater_w", "heater_watts"), "heater_watts"),
    ],
)
def test_a_pin_clash_or_a_mistake_draws_nothing(change, cause, tmp_path):
    (tmp_path / "wiring.toml").write_text(kit.source("ads1263", change))
    result = run(tmp_path / "wiring.toml", "--out", tmp_path / "out")
    assert result.exit_code == 1 and cause in result.stderr
    assert not (tmp_path / "out").exists()


def test_someone_elses_readme_is_not_overwritten(tmp_path):
    (tmp_path / "README.md").write_text("ours")
    assert run("ads1115", "--out", tmp_path).exit_code == 1
    assert contents(tmp_path) == {"README.md": b"ours"}


def test_one_wiring_is_never_written_over_the_committed_files():
    result = run("ads1115")
    assert result.exit_code == 2 and "--out" in result.stderr
