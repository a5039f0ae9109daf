"""Runs in the guest, as root, and does what the host asks over a serial port: one JSON line each way."""

import http.client
import json
import os
import subprocess
import time
from pathlib import Path


def run(command):
    done = subprocess.run(
        ["bash", "-c", command], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    return done.returncode, done.stdout.decode(errors="replace")


def read(path):
    return Path(path).read_text()


def write(path, content):
    Path(path).write_text(content)


def request(method, path, headers, body):
    connection = http.client.HTTPConnection("127.0.0.1", 8080, timeout=60)
    try:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.getheaders(), response.read().decode()
    finally:
        connection.close()


ACTIONS = {action.__name__: action for action in (run, read, write, request, os.kill, time.monotonic, time.sleep)}

with Path("/dev/virtio-ports/agent").open("r+b", buffering=0) as port, open(port.fileno(), "wb", closefd=False) as out:
    for line in open(port.fileno(), "rb", closefd=False):  # noqa: SIM115
        name, *arguments = json.loads(line)
        try:
            answer = {"value": ACTIONS[name](*arguments)}
        except (OSError, http.client.HTTPException) as error:
            answer = {"error": repr(error)}
        out.write(json.dumps(answer).encode() + b"\n")
        out.flush()
