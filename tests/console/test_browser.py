"""An analyst's day, in real Chromium."""

import os
import re
import shutil
from decimal import Decimal

import pytest
from playwright.sync_api import expect, sync_playwright

from meterbook import Meterbook
from support.processes import lacking, running, serving


@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("METERBOOK_TEST_CHROMIUM") or shutil.which("chromium")
    if not found:
        lacking("no Chromium; put it on the path, or name it in METERBOOK_TEST_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture(scope="module")
def site(made_company, tmp_path_factory):
    """One server for all, so each test works on other things than the rest."""
    folder = tmp_path_factory.mktemp("site")
    store = shutil.copy(made_company, folder / "company.db")
    with serving(folder / "log", store) as server, Meterbook.open(store) as book:
        server.book, server.secret = book, book.keys.create("ana", role="approver").secret
        yield server


@pytest.fixture
def page(browser, site):
    with browser.new_context(base_url=site.url, viewport={"width": 768, "height": 1024}) as context:
        page, complaints = context.new_page(), []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.goto("/")
        page.get_by_label("Your key").fill(site.secret)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Today")).to_be_visible()
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") == 768
        assert complaints == []


def usage_of(site, subscription):
    return site.book.usage.list(subscription=subscription).usage[-1]


def test_enter_on_a_tick_settles_nothing(page, site):
    before = site.book.todos.list().todos
    page.goto("/todos")
    page.locator("[name=todo]").first.press("Space")
    page.keyboard.press("Enter")
    expect(page.get_by_text("1 ticked")).to_be_visible()
    page.reload()
    assert site.book.todos.list().todos == before


def test_an_exception_is_settled(page, site):
    page.get_by_role("link", name="Usage issue").click()
    bulk = page.get_by_role("group", name="For the ticked To Dos").get_by_role(
        "button", name="Recalculate"
    )
    expect(bulk).to_be_disabled()
    page.get_by_label("Tick all").check()
    bulk.click()
    expect(page.get_by_role("alert")).to_contain_text("Settled 1 To Do")
    page.get_by_role("link", name="WORKSHOP").click()
    page.get_by_role("button", name="Discard").click()
    page.get_by_label("Why, for the record").fill("The meter was out")
    page.get_by_role("button", name="Discard").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Discarded")
    assert [usage_of(site, each).status for each in ("LAUNDRY", "WORKSHOP")] == [
        "sent",
        "discarded",
    ]


def test_usage_is_approved_by_keyboard_alone(page, site):
    page.keyboard.press("/")
    page.keyboard.type(f"{usage_of(site, 'DAIRY').id}\n")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Needs approval")
    for key in ("Tab", "Enter", "Tab", "Tab"):  # The link past the menu; History; Approve.
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Approve")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Sent")
    assert site.book.audit.history(usage_of(site, "DAIRY").id).events[-1].actor == "key:ana"


def test_a_bills_line_is_traced_to_its_readings(page, site):
    page.get_by_role("navigation").get_by_role("link", name="Accounts").click()
    page.get_by_role("link", name="BAKERY").click()
    page.get_by_role("link", name=re.compile("No. ")).first.click()
    page.get_by_role("button", name="Verify").click()
    expect(page.get_by_role("status")).to_contain_text("Everything agrees")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download invoice").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")

    page.get_by_role("link", name="Peak energy", exact=True).click()
    expect(page.locator("mark")).to_have_text("ALL PEAK_KWH CHARGE 0.2450 INTO $PEAK;")
    assert page.get_by_alt_text("load curve").evaluate("image => image.naturalWidth") > 0
    expect(page.get_by_role("cell", name="late-readings.csv")).to_be_visible()
    # November 2025 has 20 weekdays, each with 10 half hours from 16:00 to 21:00.
    expect(page.get_by_role("heading", name="200 readings in peak hours")).to_be_visible()
    total, quantity = 0, Decimal(page.locator(".sum").inner_text().split()[0])
    while True:
        total += sum(Decimal(e.split()[-2]) for e in page.locator(".readings dd").all_inner_texts())
        if not (following := page.get_by_role("link", name="Next page")).count():
            break
        with page.expect_navigation():
            following.click()
    assert total == quantity


def test_a_feed_is_canceled_as_its_preview_said(page, site):
    page.get_by_role("link", name="core-late.csv").click()
    page.get_by_role("link", name="Cancel the feed").click()
    rows = [
        [each.strip() for each in row.split("\t")]
        for row in page.locator("tbody tr").all_inner_texts()
    ]
    assert rows[-1][-4:] == ["6", "5", "90.00", "75.00"]  # One wire, at 15.00.
    page.get_by_role("button", name="Cancel the feed").click()
    expect(page.get_by_text("30 canceled")).to_be_visible(timeout=30_000)
    left = (each for each in site.book.charges.list(status="billable").charges if each.feeds)
    assert {(e.description, e.account, str(e.amount)) for e in left} == {
        (r[0], r[1], r[-1]) for r in rows
    }


def test_the_lab_marks_an_error_at_its_line_and_takes_a_dropped_file(page, files):
    page.goto("/lab")
    page.get_by_label("Rate form", exact=True).fill("$A = 1;\nALL KWH CHARG 0.10 INTO $B;")
    page.get_by_role("button", name="Check").click()
    expect(page.locator(".gutter .bad")).to_have_text("2")
    page.get_by_role("link", name="Line 2").click()
    page.keyboard.type("ALL KWH CHARGE 0.10 INTO $B;")
    page.get_by_role("checkbox", name="Flat").check()
    dropped = page.evaluate_handle(
        "text => { const data = new DataTransfer();"
        "data.items.add(new File([text], 'm.csv')); return data }",
        files.usage("2025-01-01", "2025-02-01").read_text(),
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": dropped})
    expect(page.get_by_role("row", name="Your form")).to_contain_text("75.40 USD")  # 1 + 744 x 0.10
    expect(page.get_by_role("row", name="Flat")).to_contain_text("132.90 USD")  # 12 + 744 x 0.1625


def test_the_demo_opens_the_console_and_a_batch_is_watched_to_its_end(
    browser, made_company, tmp_path
):
    shutil.copy(made_company, tmp_path)
    with (
        running(tmp_path / "log", "demo", "--serve", "--port", 0, "--folder", tmp_path) as demo,
        browser.new_page() as page,
    ):
        page.goto(f"{demo.greeting.split()[-1]}/batches")
        page.get_by_role("link", name="Billing", exact=True).click()
        page.get_by_label("Business date").fill("2025-12-10")
        page.get_by_role("button", name="Start").click()
        expect(page.get_by_text("3 bills complete")).to_be_visible(timeout=30_000)
