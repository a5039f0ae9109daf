import os
from typing import Annotated, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import Meta, Struct

from retrogc.common.files import decode_text, parse_toml, read_text, write_whole
from retrogc.common.text import InputError, text

CHINESE = [
    "汽油",
    "柴油",
    "催化裂化汽油",
    "时间(分钟),信号(mV)",
    "92号汽油",
    "校准样品",
    "芳烃、烯烃",
    "液化石油气 𠀀 样品",
]
RUSSIAN = ["Бензин", "Время, мин", "АИ-95 проба №3", "Сигнал, мВ", "ДТ зимнее", "Газовый конденсат", "20 °C, 4 µV"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@given(words=st.text(st.characters(categories=["L", "N", "P"]), max_size=10))
def test_unicode_is_recognised_with_or_without_a_mark(encoding, words):
    assert decode_text(f'name = "{words}"\r\nx = 1\r'.encode(encoding), "f") == f'name = "{words}"\nx = 1\n'


@pytest.mark.parametrize(("words", "encoding"), [(w, "gb18030") for w in CHINESE] + [(w, "cp1251") for w in RUSSIAN])
def test_chinese_and_russian_code_pages_are_told_apart(words, encoding):
    assert decode_text(f'name = "{words}"\n'.encode(encoding), "f") == f'name = "{words}"\n'


@pytest.mark.parametrize(
    "content",
    [
        "БЕНЗИН".encode("cp1251"),
        "萘".encode("gbk"),
        "ДТ".encode("cp1251"),
        "Müller Öl".encode("cp1252"),
        "Gazole léger".encode("cp1252"),
        "é".encode() + b"a\xe9",
        "경유 시료 분석".encode("cp949"),
    ],
)
def test_a_doubtful_code_page_is_not_guessed(content):
    with pytest.raises(InputError, match=r"f, line 2: .*code page"):
        decode_text(b'#\nname = "' + content + b'"\n', "f")


def test_the_option_settles_a_code_page_but_a_mark_outranks_it():
    assert decode_text("БЕНЗИН".encode("cp1251"), "f", "Windows-1251") == "БЕНЗИН"
    assert decode_text("汽油".encode("utf-8-sig"), "f", "windows-1251") == "汽油"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"a", "klingon", "klingon is unknown"),
        (b"a", "punycode", "punycode is unknown"),
        (b"a\n\xff\n", "utf-8", "line 2: this is not utf-8"),
        ("abc".encode("utf-16")[:-1], None, "truncated"),
        (b"1,2\n" * 2000 + bytes(500), None, "truncated"),
        (bytes(range(256)), None, "binary"),
    ],
)
def test_what_is_not_text_is_refused(content, encoding, message):
    with pytest.raises(InputError, match=message):
        decode_text(content, "f", encoding)


def test_a_doubtful_code_page_in_a_comment_does_not_matter(tmp_path):
    (tmp_path / "a").write_bytes("x = 1  # Müller\r\n".encode("cp1252"))
    assert parse_toml(read_text(tmp_path / "a"), dict[str, int], "a") == {"x": 1}
    (tmp_path / "a").write_bytes('x = "#1 Müller"\r\n'.encode("cp1252"))
    with pytest.raises(InputError, match="code page"):
        read_text(tmp_path / "a")


def test_unreadable_and_oversized_files_are_refused(tmp_path):
    (tmp_path / "big").write_bytes(b"#" * 1_000_001)
    for name, message in [("big", "limit of 1 MB"), ("absent", "No such file"), (".", "directory"), ("a\0", "null")]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


class Table(Struct, forbid_unknown_fields=True):
    pass


class Zone(Table):
    max_c: Annotated[float, Meta(le=300)]
    kind: Literal["trap", "oven"] = "trap"
    window: tuple[float, float] | None = None

    def __post_init__(self):
        if self.window and self.window[0] > self.window[1]:
            raise InputError(text("It ends before it starts."))


class Held(Table, tag_field="kind", tag="held"):
    pin: int


class Pulsed(Table, tag_field="kind", tag="pulsed"):
    pulse_s: float


class Kit(Table):
    zones: dict[str, Zone] = {}
    valve: tuple[Held | Pulsed, ...] = ()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("[zones.a]\nmax_c = 1\n[zones.b]\nmax_C = 1", "Unknown key zones.b.max_C. Did you mean max_c?"),
        ("[zone.a]", "Unknown key zone. Did you mean zones?"),
        ("colour = 1", "Unknown key colour. The choices are: zones, valve."),
        ("[zones.a]", "The key zones.a.max_c is missing."),
        ("zones.a.max_c = '200'", "zones.a.max_c must be a number, not '200'."),
        ("zones.a.max_c = 400", "zones.a.max_c is 400, but must be <= 300"),
        ("zones.a.max_c = nan", "zones.a.max_c is not a finite number"),
        ("zones.a = {max_c = 1, window = [1, -inf]}", "zones.a.window[2] is not a finite number"),
        ("zones.a = {max_c = 1, window = [1]}", "zones.a.window is [1], but its length must be 2."),
        ("zones.a = {max_c = 1, window = [2, 1]}", "zones.a: It ends before it starts."),
        ("zones.a = {max_c = 1, kind = 'Oven'}", "zones.a.kind cannot be 'Oven'. Did you mean oven?"),
        ("valve = [{kind = 'held', pin = 1}, {kind = 'held', pn = 1}]", "Unknown key valve[2].pn. Did you mean pin?"),
        ("valve = [{kind = 'pulse'}]", "valve[1].kind cannot be 'pulse'. Did you mean pulsed?"),
        ("valve = [{knd = 'held'}]", "Unknown key valve[1].knd. Did you mean kind?"),
        ("valve = [{pin = 1}]", "The key valve[1].kind is missing."),
        ("\nx = 1,5", "line 2, 'x = 1,5'"),
        ("x = 1,5", "decimal point"),
        ("x\xa0= 1", r"Retype '\xa0'"),
        (r'x = "C:\Users\gc"', "with / in place of"),
        ("x = [1,\n2,\n", "line 2"),
        pytest.param("x = " + "[" * 100_000, "nested", id="brackets"),
        pytest.param("x = " + "[" * 50 + "]" * 50, "nested", id="lists"),
        pytest.param("a." * 200_000 + "a = 1", "nested", id="dots"),
        pytest.param("x = " + "9" * 5000, "too many digits", id="digits"),
        pytest.param("x = " + "9" * 400, "usable size", id="huge"),
        pytest.param("#" * 1_000_001, "limit of 1 MB", id="size"),
    ],
)
def test_a_mistake_in_toml_is_named(source, message):
    with pytest.raises(InputError) as refusal:
        parse_toml(source, Kit, "kit.toml")
    assert str(refusal.value).startswith("kit.toml")
    assert message in str(refusal.value)


def test_write_whole_syncs_the_file_and_its_folder_and_keeps_the_mode(tmp_path, monkeypatch):
    path, synced = tmp_path / "a", []
    path.touch(mode=0o600)
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append(os.fstat(handle).st_ino))
    write_whole(path, b"new")
    assert synced == [path.stat().st_ino, tmp_path.stat().st_ino]
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(handle):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space") as failure:
        write_whole(path, b"new")
    assert failure.value.filename == str(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
