import socket
import threading

from controller import queue
from controller.live.instrument import Instrument
from firmware import messages
from tests.controller.live.test_recorder import status


def test_ready_is_kept_dark_while_the_next_program_cannot_be_made(lab, tmp_path_factory):
    path, stop = tmp_path_factory.mktemp("s") / "fw", threading.Event()
    broken = {"name": queue.FIRST_METHOD, "version": "", "source": "?", "built_in": False, "at": 0.0, "who": ""}
    lab.store.insert("methods", **broken)
    instrument = Instrument(lab.store, path, lambda: None)
    instrument.store_verdict = None
    thread = threading.Thread(target=instrument.attend, args=[stop], daemon=True)
    with socket.create_server(str(path), family=socket.AF_UNIX) as firmware:
        thread.start()
        with firmware.accept()[0] as link, link.makefile("rb") as lines:
            link.sendall(messages.encode(status(None)))
            told = [messages.decode_command(line) for line in lines]
        stop.set()
    thread.join()
    assert [type(command) for command in told] == [messages.Inhibit]
    assert queue.FIRST_METHOD in str(told[0].reason)
