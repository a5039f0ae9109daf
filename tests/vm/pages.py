"""The kit's pages and API in the guest, as a supervisor's phone uses them."""

import html
import json
import re
from urllib.parse import urlencode

from tests.vm.cards import PASSWORD, USER


class Pages:
    def __init__(self, machine):
        self._machine = machine
        self._cookies = {}
        self._token = None

    def request(self, method, path, body=None, **headers):
        """Returns the status, the Location and the text."""
        headers["Cookie"] = "; ".join(f"{name}={value}" for name, value in self._cookies.items())
        status, replied, content = self._machine.ask("request", method, path, headers, body)
        self._cookies |= [value.partition(";")[0].split("=", 1) for name, value in replied if name == "Set-Cookie"]
        return status, dict(replied).get("Location"), content

    def get(self, path):
        status, _, content = self.request("GET", path)
        assert status == 200, f"{path}: {status}\n{content}"
        return content

    def api(self, path):
        return json.loads(self.get(f"/api{path}"))

    def post(self, path, **fields):
        form = urlencode({"csrf_token": self._token, **fields})
        return self.request("POST", path, form, **{"Content-Type": "application/x-www-form-urlencoded"})

    def submit(self, path, **fields):
        """A form that must be accepted. Returns where it leads."""
        status, location, content = self.post(path, **fields)
        assert status in (302, 303), (path, status, re.findall(r'role="alert">([^<]+)', content))
        return location

    def log_in(self):
        self._cookies.clear()
        self._take_token("/login")
        self.submit("/login", name=USER, password=PASSWORD)
        self._take_token("/")

    def _take_token(self, path):
        self._token = re.search(r'name="csrf_token"[^>]*value="([^"]+)"', self.get(path))[1]

    def queue(self, method, name):
        headers = {"Content-Type": "application/json", "X-CSRFToken": self._token}
        status, _, content = self.request("POST", "/api/queue", json.dumps({"method": method, "name": name}), **headers)
        assert status == 201, content
        return json.loads(content)["sample_id"]

    def copy_method(self, method, name, edit):
        """`edit` is given the method file's text, and returns the copy's."""
        links = re.findall(r'href="(/methods/\d+)">(.*?)</a>', self.get("/methods"), re.DOTALL)
        original = next(path for path, label in links if method in label)
        editor = self.submit(f"{original}/copy", name=name) + "/edit"
        form = self.get(f"{editor}?whole=1")
        source = re.search(r'<textarea name="source"[^>]*>\n(.*?)</textarea>', form, re.DOTALL)[1]
        hidden = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form))
        self.submit(editor, **hidden, source=edit(html.unescape(source)), reason="For a short run")
