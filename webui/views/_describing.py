"""What the three forms that describe a sample share: queueing, importing and changing its details."""

from dataclasses import dataclass

from flask import request

from controller import queue
from controller.methods.common.model import Role
from controller.queue import Description
from controller.store import methods, samples, specifications
from controller.store.methods import MethodVersion
from controller.store.samples import Sample, Search
from controller.store.specifications import Specification
from webui import forms, words
from webui.context import store
from webui.language import say

_EARLIER = 30


@dataclass(frozen=True)
class Subject:
    """A form's method and role, and what stands in it before anything is typed."""

    version: MethodVersion
    start: Description
    suggested_name: str | None = None  # the role's own name, which another role does not inherit

    @property
    def role(self) -> Role:
        return self.start.role

    @property
    def specifications(self) -> list[Specification]:
        return specifications.of_method(store(), self.version.name) if self.role == "sample" else []

    @property
    def earlier(self) -> list[Sample]:
        """Standards and control samples come again under the same name, with the same certificate."""
        if self.role not in ("calibration", "qc"):
            return []
        found = samples.history(store(), Search(method=self.version.name, role=self.role), _EARLIER)
        return list({each.name: each for each in reversed(found)}.values())[::-1][:6]

    def posted(self) -> Description:
        return forms.description(self.version.method, self.role)


def chosen_role(version: MethodVersion, otherwise: Role) -> Role:
    """A role that the method lacks is left over from choosing another method. In a posted form it is refused."""
    roles, wanted = version.method.roles(), request.values.get("role", otherwise)
    return forms.choice(wanted, roles) if wanted in roles or request.method == "POST" else otherwise


def new_subject() -> Subject:
    name = request.values.get("method")
    version = methods.current(store(), name) if name else queue.next_run(store()).version
    role = chosen_role(version, "sample")
    if like := forms.whole_argument("like"):
        earlier = samples.get(store(), like)
        return Subject(version, Description(earlier.name, role, earlier.entries, earlier.specification, earlier.batch))
    suggested = "" if role in ("sample", "qc", "calibration") else say(words.ROLES[role])
    return Subject(version, Description(suggested, role), suggested)
