"""What only the real web server decides: whose word it takes about the client, and what becomes of a huge upload."""

import http.client
import re
import socket
import threading
from contextlib import closing, contextmanager
from urllib.parse import urlencode

import pytest

from tests.webui.site import PASSWORD
from webui import access, app


@contextmanager
def served(site, monkeypatch, **options):
    monkeypatch.setattr(app, "create_app", lambda *_: site.app)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = app.create_server(site.controller, listener, **options)
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            with closing(http.client.HTTPConnection(*listener.getsockname())) as connection:
                yield connection
        finally:
            server.task_dispatcher.shutdown()
            server.trigger.pull_trigger(lambda: [each.close() for each in list(server._map.values())])
            thread.join()


def ask(connection, method, path, headers, body=None):
    connection.request(method, path, body, headers)
    response = connection.getresponse()
    return response.status, response.getheader("Set-Cookie", ""), response.read().decode()


def log_in(connection, password, **headers):
    headers |= {"Host": "gc.example", "Referer": "https://gc.example/login"}
    _, cookie, html = ask(connection, "GET", "/login", headers)
    form = {"csrf_token": re.search(r'name="csrf_token" value="([^"]+)"', html)[1], "name": "sue", "password": password}
    headers |= {"Cookie": cookie.partition(";")[0], "Content-Type": "application/x-www-form-urlencoded"}
    return ask(connection, "POST", "/login", headers, urlencode(form))


@pytest.mark.parametrize("behind_proxy", [False, True])
def test_forwarded_headers_count_only_behind_a_proxy(site, monkeypatch, behind_proxy):
    def forwarded(address):
        return {"X-Forwarded-For": address, "X-Forwarded-Proto": "https"}

    with served(site, monkeypatch, behind_proxy=behind_proxy) as connection:
        status, cookie, _ = log_in(connection, PASSWORD, **forwarded("192.0.2.1"))
        assert (status, "; Secure" in cookie) == (303, behind_proxy)
        # The proxy adds the last address. The client may have written any before it.
        guesses = [log_in(connection, "guess", **forwarded(f"192.0.2.{10 + n}, 192.0.2.2"))[0] for n in range(6)]
        assert guesses == [403] * 5 + [429]
        assert log_in(connection, PASSWORD, **forwarded("192.0.2.1"))[0] == (303 if behind_proxy else 429)


def test_an_oversized_upload_is_answered_with_a_page_in_the_readers_language(site, monkeypatch):
    with served(site, monkeypatch) as connection:
        cookie = log_in(connection, PASSWORD)[1].partition(";")[0]
        megabytes = access.UPLOAD_BYTES // 10**6 + 5
        headers = {"Cookie": cookie, "Accept-Language": "ru", "Content-Length": str(megabytes * 10**6)}
        headers["Content-Type"] = "multipart/form-data; boundary=x"
        status, _, html = ask(connection, "POST", "/import", headers, (bytes(10**6) for _ in range(megabytes)))
        assert (status, "64 МБ" in html) == (413, True)
        assert ask(connection, "GET", "/api/status", {})[0] == 200
