import re
import socket
import time

import pytest

from controller.store import accounts, settings
from tests.controller.lab import WITH_REASON
from tests.webui.site import PASSWORD, Page, Site
from webui.access import FORM_BYTES, UPLOAD_BYTES
from webui.app import create_app
from webui.attempts import Attempts

SUPERVISORS = {
    "calibrations.confirm", "calibrations.withdraw", "clock.show", "general.show",
    "methods.copy", "methods.edit", "results.accept",
    "results.reject", "review.approve", "review.reopen",
    "settings.add_user", "settings.change_user", "settings.issue_token", "settings.revoke_token",
    "settings.show", "specifications.edit",
}  # fmt: skip


def routes(site, changing):
    for rule in site.app.url_map.iter_rules():
        for method in rule.methods - {"GET", "HEAD", "OPTIONS"} if changing else rule.methods & {"GET"}:
            yield rule.endpoint, method, re.sub(r"<[^>]+>", "1", rule.rule)


def users_form(visitor):
    """Otto's, who is listed first."""
    return next(action for action in visitor.page("/settings").actions if "/users/change" in action)


def writes(site):
    return site.store.db.conn.total_changes


def test_every_changing_route_refuses_a_visitor_who_has_not_logged_in(day):
    day.set_status()
    day.simulate()
    visitor, before, walked = day.visitor(), writes(day), list(routes(day, changing=True))
    for _, method, path in walked:
        assert method == "POST"
        response = visitor.post(path, name="x", reason="x")  # with a good CSRF token
        assert response.status_code == (401 if path.startswith("/api/") else 403), path
    assert len(walked) > 30
    assert writes(day) == before


def test_every_changing_route_refuses_a_login_without_its_csrf_token(day):
    visitor, before = day.visitor("sue"), writes(day)
    for _, _, path in routes(day, changing=True):
        assert visitor.client.post(path, data={"name": "x", "reason": "x"}).status_code == 400, path
    assert writes(day) == before


def test_an_operator_is_refused_exactly_the_supervisors_routes(day):
    visitor = day.visitor("otto")
    walked = [each for each in routes(day, changing=True) if not each[0].startswith("login.")]
    assert {endpoint for endpoint, _, path in walked if visitor.post(path).status_code == 403} == SUPERVISORS


def test_a_new_changing_route_needs_a_supervisor_unless_it_says_otherwise(site):
    site.app.post("/new")(lambda: "changed")
    statuses = [site.visitor(name).post("/new").status_code for name in (None, "otto", "sue")]
    assert statuses == [403, 403, 200]


def test_no_route_writes_when_it_is_only_read_or_fails_on_an_empty_form(day):
    visitor, before = day.visitor("sue"), writes(day)
    for _, _, path in routes(day, changing=False):
        assert visitor.get(path).status_code < 500, path
    assert writes(day) == before
    for _, _, path in routes(day, changing=True):
        assert day.visitor("sue").post(path).status_code < 500, path


def test_closed_viewing_shows_nothing_without_a_login(day):
    settings.put(day.store, "laboratory", "Secret Refinery")
    day.visitor("sue").post("/settings", laboratory="Secret Refinery", viewing_closed="1")
    visitor = day.visitor()
    for endpoint, _, path in routes(day, changing=False):
        response = visitor.get(path)
        assert "Secret Refinery" not in response.text
        if endpoint not in ("static", "login.log_in", "login.choose_language", "now.more"):
            assert response.status_code == 401 or response.location.startswith("/login?next="), path
    assert visitor.get("/api/runs", headers=day.token("reader")).status_code == 200
    assert "Tank 3" in day.visitor("otto").page("/history").words


def test_only_this_computers_names_are_answered(site):
    own = socket.gethostname()
    good = ("localhost:8080", "192.168.1.20", "[fe80::1]:8080", "GC.example.", own, f"{own.partition('.')[0]}.local:80")
    for host in (*good, "other.example", "localhost.other.example", "127.0.0.1.other.example", "a@localhost", ""):
        for path in ("/", "/api/status", "/static/style.css"):
            with site.visitor().get(path, environ_overrides={"HTTP_HOST": host}) as response:
                assert response.status_code == (200 if host in good else 400), host


def test_a_redirect_stays_on_the_site(site):
    def reached(wanted):
        return site.visitor().get("/language/ru", query_string={"next": wanted}).location

    assert reached("/history?q=a%20b") == "/history?q=a%20b"
    for away in ("//other.example", "/\\other.example", "/\t/other.example", "http://other.example", "/a\r\nb: c"):
        assert reached(away) == "/"


def test_a_login_leads_back_to_the_page_that_asked_for_it(site):
    visitor = site.visitor()
    login = visitor.get("/queue/add?role=qc").location
    assert visitor.post(login, name=" OTTO ", password=PASSWORD).location == "/queue/add?role=qc"


def test_guessing_is_stopped_until_time_has_passed(site):
    visitor = site.visitor()
    assert [visitor.post("/login", name="sue", password="guess").status_code for _ in range(6)] == [403] * 5 + [429]
    assert visitor.post("/login", name="sue", password=PASSWORD).status_code == 429
    site.visitor("otto")
    site.clock_s += 60
    site.visitor("sue")


def test_attempts_are_limited_by_address_and_by_name_in_bounded_memory():
    attempts = Attempts(lambda: 0.0)
    assert [attempts.begin("one", f"name {n}") for n in range(21)] == [0] * 20 + [60]
    assert [attempts.begin(f"address {n}", "Sue") for n in range(21)] == [0] * 20 + [60]
    for n in range(100):  # a busy day of good logins costs nothing
        assert attempts.begin("bench", "otto") == 0, n
        attempts.succeeded("bench", "otto")
    for n in range(5000):
        attempts.begin(str(n), str(n))
    assert len(attempts._clear_at) <= 2000


def test_changing_a_password_ends_the_other_sessions(site):
    phone, tablet = site.visitor("otto"), site.visitor("otto")
    assert phone.post("/password", old="wrong", new="battery staple", again="battery staple").status_code == 403
    assert phone.post("/password", old=PASSWORD, new="battery staple", again="battery").status_code == 422
    assert phone.post("/password", old=PASSWORD, new="battery staple", again="battery staple").status_code == 303
    assert [each.get("/audit").status_code for each in (phone, tablet)] == [200, 302]


def test_a_session_follows_its_user_and_ends_with_logging_out(site):
    otto, sue = site.visitor("otto"), site.visitor("sue")
    sue.post(users_form(sue), name="otto", role="supervisor")
    assert otto.get("/settings").status_code == 200
    sue.post(users_form(sue), name="otto", remove="1")
    sue.post("/logout")
    assert [each.get("/audit").status_code for each in (otto, sue)] == [302, 302]


def copy_of(site, visitor):
    copy = site.visitor()
    copy.client.set_cookie("retrogc_session", visitor.client.get_cookie("retrogc_session").value)
    assert copy.get("/audit").status_code == 200
    return copy


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        ("/logout", {}),
        ("/password", {"old": PASSWORD, "new": "battery staple", "again": "battery staple"}),
        ("/login", {"name": "sue", "password": PASSWORD}),
    ],
)
def test_a_copied_cookie_ends_with_its_login(site, path, fields):
    phone, tablet = site.visitor("otto"), site.visitor("otto")
    copy = copy_of(site, phone)
    assert phone.post(path, **fields).status_code == 303
    assert copy.get("/audit").status_code == 302
    assert tablet.get("/audit").status_code == (302 if path == "/password" else 200)


def test_logins_outlast_a_restart_and_do_not_pile_up(site, monkeypatch):
    monkeypatch.setattr(accounts, "_MOST_LOGINS", 2)
    sue, phones = site.visitor("sue"), [site.visitor("otto") for _ in range(3)]
    assert [each.get("/audit").status_code for each in phones] == [302, 200, 200]
    site.app = create_app(site.controller)
    copy_of(site, sue)


def test_a_store_that_cannot_be_written_lets_one_log_in_and_out(site):
    site.store.db.execute("PRAGMA query_only = ON")
    otto = site.visitor("otto")
    copy = copy_of(site, otto)
    assert otto.post("/logout").status_code == 303
    assert copy.get("/audit").status_code == 302


@pytest.mark.parametrize("step_s", [-10 * 365 * 86400, 10 * 365 * 86400])
def test_a_session_and_its_forms_survive_a_wrong_wall_clock(site, monkeypatch, step_s):
    visitor, wall_s = site.visitor("otto"), time.time()
    token = visitor.page("/queue/add").fields["csrf_token"]
    monkeypatch.setattr(time, "time", lambda: wall_s + step_s)
    assert visitor.client.post("/queue/add", data={"name": "Tank 3", "csrf_token": token}).status_code == 303


@pytest.mark.parametrize("ending", ["a user", "a real run", "the real firmware"])
def test_a_guest_is_let_in_only_while_all_is_simulated_and_nobody_can_log_in(tmp_path, ending):
    site = Site(tmp_path)
    visitor = site.visitor()
    assert "guest" not in visitor.page("/").words
    assert "retrogc user" in visitor.page("/login").words
    site.simulate()
    site.run("Virtual", simulated=True)
    assert "Try it as a guest" in visitor.page("/").words
    assert visitor.post("/login/guest").status_code == 303
    visitor.post("/queue/add", name="Tank 3")
    assert site.last_audit().who == "guest"
    assert visitor.post("/settings/tokens", token_name="lasting", token_role="operator").status_code == 422
    token = visitor.page("/queue").fields["csrf_token"]
    if ending == "a user":
        accounts.save_user(site.store, "sue", "supervisor", PASSWORD, WITH_REASON)
    elif ending == "a real run":
        site.run("Real")
    else:
        site.controller.instrument.bench = None
    for path in ("/queue/add", "/login/guest"):
        assert visitor.client.post(path, data={"name": "x", "csrf_token": token}).status_code == 403
    site.store.close()


def test_a_token_is_shown_once_and_works_only_on_the_api_until_it_is_revoked(site):
    sue = site.visitor("sue")
    issued = sue.post("/settings/tokens", token_name="LIMS", token_role="operator")
    secret = re.search(r'class="secret">([^<]+)', issued.text)[1]
    assert secret not in sue.get("/settings").text + sue.get("/audit").text
    lims, headers = site.app.test_client(), {"Authorization": f"Bearer {secret}"}
    assert lims.post("/api/queue", json={"method": "sht0741", "name": "A"}, headers=headers).status_code == 201
    assert lims.post("/queue/add", data={"name": "B"}, headers=headers).status_code == 403
    sue.post("/settings/tokens/revoke", name="LIMS")
    assert lims.get("/api/status", headers=headers).status_code == 401


def test_a_new_user_cannot_take_an_old_ones_name(site):
    response = site.visitor("sue").post(
        "/settings/users", user_name="Otto", user_role="supervisor", password="12345678"
    )
    assert "is taken" in Page(response).words
    assert accounts.user(site.store, "otto").role == "operator"


@pytest.mark.parametrize(("path", "most"), [("/queue/add", FORM_BYTES), ("/import", UPLOAD_BYTES)])
def test_a_body_past_the_limit_is_refused_unread(site, path, most):
    response = site.visitor("otto").client.post(
        path, data={"name": "x"}, environ_overrides={"CONTENT_LENGTH": str(most + 1)}
    )
    assert response.status_code == 413
    assert f"The limit is {min(most // 10**6, 64)} MB" in Page(response).words


def test_refusing_one_form_does_not_untick_anothers_box(site):
    sue = site.visitor("sue")
    sue.post("/settings", laboratory="", viewing_closed="1")
    page = Page(sue.post("/settings/users", user_name="otto", user_role="operator"))
    assert ["checked" in tag for _, tag in page.tags if tag.get("name") == "viewing_closed"] == [True]
