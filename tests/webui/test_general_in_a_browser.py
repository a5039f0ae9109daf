"""From a plain run to a calibrated result with the general method, on a phone and the virtual GC."""

import re

import pytest

from tests.webui.test_day import Phone, address, browser  # noqa: F401 (fixtures)


def test_setting_up_a_general_method(browser, address):  # noqa: F811
    phone = Phone(browser, address)
    page = phone.page
    page.goto("/")
    phone.go("Try it as a guest")
    phone.run("general/sample", "Alcohols in water")
    phone.go("Latest result")
    phone.sees("area %", "#values")

    page.goto("/methods")
    phone.go("General method")
    page.fill("[name=name]", "Alcohols")
    phone.go("Copy this method")
    for at_min, name in ((1.2, "Methanol"), (2.03, "Ethanol"), (3.57, "Propanol")):
        page.touchscreen.tap(**phone.point(at_min))
        page.get_by_label("Name", exact=True).fill(name)
        phone.go(re.compile("^Add$"))
        phone.sees(name, ".zoom")
    page.locator(".tools label", has_text="Add a group").tap()
    for at_min in (4.5, 5.45):
        page.touchscreen.tap(**phone.point(at_min))
    page.get_by_label("Name", exact=True).fill("Butanols")
    phone.go(re.compile("^Add$"))
    phone.sees("Butanols", "#components")
    with page.expect_navigation():
        page.locator("[name=remove][value=butanols]").tap()
    phone.open("Add to the timetable")
    page.locator(".tools label", has_text="Integration off").tap()
    for at_min in (2.45, 3.0):
        page.touchscreen.tap(**phone.point(at_min))
    phone.go(re.compile("^Add$"))
    phone.sees("Integration off", "#timetable")

    page.get_by_label("End of the run").fill("6")
    page.get_by_label("Calculate by").select_option("internal")
    page.get_by_label("Unit").fill("mg/L")
    page.select_option("[name=internal_standard]", label="Propanol")
    page.get_by_label("Its usual amount").fill("200")
    page.get_by_label("Levels needed").fill("2")
    page.get_by_label("Reason for the change").fill("First set-up")
    phone.go("Save as a new version")
    phone.go("Use when nothing is queued")

    for mg_l in (50, 500):
        phone.run(f"general/standard-{mg_l}", f"Alcohols, {mg_l} mg/L")
    phone.run("general/sample", "Alcohols in water")
    phone.go("Latest result")
    phone.sees("mg/L", "#values")
    phone.sees("Every check was passed.")
    found = [
        page.locator("#values tr", has_text=re.compile(name)).first.locator("td").inner_text()
        for name in ("Methanol", "Ethanol")
    ]
    assert list(map(float, found)) == pytest.approx([85, 240], rel=0.005)  # what the vial holds
