"""The pages on a store of test runs, and a visitor who fills in their forms as a browser would."""

import re
from html.parser import HTMLParser

from jinja2 import BytecodeCache
from msgspec.structs import replace

from controller.service import Controller
from controller.store import accounts, audit, methods
from firmware.messages import Bench, Status, ZoneStatus
from tests.controller.lab import WITH_REASON, Lab
from webui.app import create_app

PASSWORD = "correct horse"
READY = Status(
    "ready",
    (),
    (),
    True,
    {"trap": ZoneStatus(104.9, 105.0, 0.2)},
    {"valve1": False},
    {"FID1": 5.0},
    None,
    None,
    None,
    False,
)


class _Compiled(BytecodeCache, dict):
    """Compiling the templates again for each test would take most of the suite's time."""

    def load_bytecode(self, bucket):
        bucket.code = self.get(bucket.key)

    def dump_bytecode(self, bucket):
        self[bucket.key] = bucket.code


_COMPILED = _Compiled()


class Site(Lab):
    def __init__(self, folder):
        super().__init__(folder)
        self.clock_s = 0.0
        self.controller = Controller(self.store, folder / "absent.sock")
        self.controller.instrument.store_verdict = None
        self.app = create_app(self.controller, ["gc.example"], lambda: self.clock_s)
        self.app.testing = True
        self.app.jinja_env.bytecode_cache = _COMPILED

    def add_users(self):
        for name, role in (("sue", "supervisor"), ("otto", "operator")):
            accounts.save_user(self.store, name, role, PASSWORD, WITH_REASON)

    def visitor(self, name=None, language="en"):
        visitor = Visitor(self.app.test_client(), language)
        if name:
            assert visitor.post("/login", name=name, password=PASSWORD).status_code == 303
        return visitor

    def token(self, role):
        return {"Authorization": f"Bearer {accounts.issue_token(self.store, f'a {role}', role, WITH_REASON)}"}

    def set_status(self, **changes):
        self.controller.instrument.status = replace(READY, **changes)

    def simulate(self):
        self.controller.instrument.bench = Bench((), {}, (), 1.0)

    def method_id(self, name="sht0741"):
        return methods.current(self.store, name).id

    def last_audit(self):
        return audit.page(self.store, count=1)[0]


class Visitor:
    def __init__(self, client, language):
        self.client = client
        client.environ_base["HTTP_ACCEPT_LANGUAGE"] = language

    def get(self, path, **more):
        return self.client.get(path, **more)

    def page(self, path, **query):
        response = self.client.get(path, query_string=query or None)
        assert response.status_code == 200, path
        return Page(response)

    def post(self, path, /, **fields):
        """As from a page just loaded, unless `seen` is given."""
        token = re.search(r'name="csrf_token" value="([^"]+)"', self.client.get("/login").text)[1]
        if "seen" not in fields and (stamp := re.search(r'name="seen" value="(\w+)"', self.client.get(path).text)):
            fields["seen"] = stamp[1]
        return self.client.post(path, data={"csrf_token": token} | fields)


class Page(HTMLParser):
    """`words` is what a person reads, `tags` every element with its attributes, `fields` each input's value."""

    def __init__(self, response):
        super().__init__()
        self.tags, self._words = [], []
        self.feed(response.text)
        self.words = " ".join(" ".join(self._words).split())
        self.fields = {tag["name"]: tag.get("value") for name, tag in self.tags if name == "input"}
        self.actions = [tag[key] for _, tag in self.tags for key in ("action", "formaction") if key in tag]
        self.links = [tag["href"] for name, tag in self.tags if name == "a"]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self._words.append(data)
