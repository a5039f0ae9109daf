import pytest

from controller.broker.address import Address, parse
from retrogc.common.text import InputError


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("mqtt://broker", Address("gc1", "broker", 1883)),
        (" MQTT://[::1]:1884/ ", Address("gc1", "::1", 1884)),
        ("mqtt://a%40b:c%2Fd@broker", Address("gc1", "broker", 1883, "a@b", "c/d")),
    ],
)
def test_an_address_is_read(url, expected):
    assert parse(url, "gc1") == expected


def test_tls_has_its_own_port_and_checks_the_name():
    address = parse("mqtts://broker", "色谱-1")
    assert (address.port, address.tls.check_hostname) == (8883, True)


@pytest.mark.parametrize(
    "url",
    ["broker:1883", "http://u:secret@b:80", "mqtt://", "mqtt://u:secret@b:x", "mqtt://b:0", "mqtt://b/t", "mqtt://["],
)
def test_a_malformed_address_is_refused_without_its_password(url):
    with pytest.raises(InputError, match="mqtt://HOST:PORT") as refusal:
        parse(url, "gc1")
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("kit", ["", "a/b", "#", "+", "$SYS", "a b", "x" * 65])
def test_a_name_that_is_not_one_level_of_a_topic_is_refused(kit):
    with pytest.raises(InputError, match="kit's name"):
        parse("mqtt://broker", kit)


def test_options_that_would_be_ignored_are_refused(tmp_path):
    with pytest.raises(InputError, match="needs a user"):
        parse("mqtt://broker", "gc1", password="secret")
    with pytest.raises(InputError, match="mqtts://"):
        parse("mqtt://broker", "gc1", authority=tmp_path)
    with pytest.raises(InputError, match="absent"):
        parse("mqtts://broker", "gc1", authority=tmp_path / "absent")
