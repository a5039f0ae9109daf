"""One connection to the broker, worked from the caller's thread. It keeps nothing: the database is the only queue."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from controller.broker.address import Address
from controller.broker.laboratory import MOST_BYTES

_KEEP_ALIVE_S = 15  # the broker publishes the will after one and a half times this
_ANSWER_S = 20.0
_CONNACK = 0  # no message has this id

Hear = Callable[[str, bytes, bool], None]  # the topic, the payload, and whether the broker had retained it


class Connection:
    """Every failure, a refusal among them, is an OSError, after which the connection is of no more use."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._answers: dict[int, ReasonCode] = {}
        client.on_connect = lambda _client, _data, _flags, reason, _more: self._answers.update({_CONNACK: reason})
        client.on_publish = lambda _client, _data, number, reason, _more: self._answers.update({number: reason})

    def listen(self, seconds: float) -> None:
        """Returns as soon as something has been heard."""
        if self._client.loop(seconds):
            refusal = next((str(reason) for reason in self._answers.values() if reason.is_failure), None)
            raise ConnectionError(refusal or "the connection was lost")

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Returns once the broker has taken it."""
        self.wait_for(self._client.publish(topic, payload, qos=1, retain=retain).mid)

    def wait_for(self, number: int) -> None:
        deadline_s = time.monotonic() + _ANSWER_S
        while number not in self._answers:
            if time.monotonic() > deadline_s:
                raise TimeoutError("no answer")
            self.listen(0.2)
        if (reason := self._answers.pop(number)).is_failure:
            raise ConnectionError(str(reason))


@contextmanager
def connect(address: Address, will: tuple[str, bytes], topics: Sequence[str], hear: Hear) -> Iterator[Connection]:
    # MQTT 5, because an earlier version acknowledges a message that it refuses, which would lose a result.
    client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5, reconnect_on_failure=False)
    client.on_message = lambda _client, _data, message: hear(message.topic, bytes(message.payload), message.retain)
    client.will_set(*will, qos=1, retain=True)
    if address.user:
        client.username_pw_set(address.user, address.password)
    if address.tls:
        client.tls_set_context(address.tls)
    limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    limits.MaximumPacketSize = MOST_BYTES  # the broker does not even send what is longer
    connection = Connection(client)
    client.connect(address.host, address.port, _KEEP_ALIVE_S, clean_start=True, properties=limits)
    try:
        connection.wait_for(_CONNACK)
        client.subscribe([(topic, 0) for topic in topics])
        yield connection
    finally:
        client.disconnect(ReasonCode(PacketTypes.DISCONNECT, "Disconnect with will message"))
