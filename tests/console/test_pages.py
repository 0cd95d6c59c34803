"""The console, as a browser without scripts sees it."""

import json
import re
import sqlite3
from contextlib import closing
from decimal import Decimal

from meterbook import Meterbook
from meterbook.application.overview.today import today
from meterbook.entrypoints.container import assemble
from support.listener import until
from support.partner import Partner, call
from support.utility import Utility

HOSTILE = "<i>\"'/?#&%41{{7*7}}$x^$"


def crawl(visitor):
    """One page of each kind that links lead to."""
    waiting, seen = ["/"], {}
    while waiting:
        path = waiting.pop(0)
        kind = re.sub(r"(?<=[a-z]/)(?!lines|invoice|cancel|disagg|history)[^/?]+|=[^&]*", "*", path)
        if kind not in seen:
            visitor.open(path)
            assert visitor.page.status_code == 200, (path, visitor.text)
            seen[kind] = visitor.page
            waiting += visitor.links
    return seen


def todo_about(visitor, subscription):
    book = visitor.book
    (usage,) = (
        each for each in book.usage.list(subscription=subscription).usage if each.status != "sent"
    )
    return next(each for each in book.todos.list().todos if each.subject == usage.id)


def test_every_link_leads_to_a_page_that_loads_nothing_from_elsewhere(visitor):
    visitor.sign_in()
    pages = [
        each
        for each in crawl(visitor).values()
        if "<main" in each.text and "Content-Disposition" not in each.headers
    ]
    assert len(pages) > 25
    for page in pages:
        assert page.headers["Content-Security-Policy"].startswith("default-src 'self'")
        assert not re.search(r'(src|href|action)="(https?:)?//', page.text)


def test_an_empty_store_says_what_to_do_next(newcomer):
    for path in newcomer.links[2:11]:
        newcomer.open(path)
        assert path == "/lab" or 'class="empty"' in newcomer.page.text, path
    assert "meterbook demo --serve" in newcomer.open("/")


def test_users_text_stays_text_on_every_page(newcomer, files):
    book = newcomer.book
    form = files.form(
        f'ALL KWH CHARGE 0.10 INTO $E; REVENUE $E "<i>x"; WARN "<i>w"; // {HOSTILE}', "<i>.rate"
    )
    hours = [f"2025-01-01T{hour:02}:00" for hour in range(24)]
    book.bill([{"start": hours, "kwh": [1] * 24}], form, meter=HOSTILE)
    book.feeds.upload(
        [
            {
                "id": HOSTILE,
                "date": "2025-01-01",
                "account": HOSTILE,
                "type": HOSTILE,
                "amount": 1,
                HOSTILE: HOSTILE,
            }
        ],
        HOSTILE,
    )
    book.feeds.aggregate()
    Partner(book, files).rate(call(HOSTILE.replace("/", ""), HOSTILE, HOSTILE, type=HOSTILE))
    pages = crawl(newcomer)
    assert {
        "/accounts/*",
        "/meters/*",
        "/transactions/*?feed*",
        "/records/*",
        "/bills/*/lines/*",
    } <= pages.keys()
    assert [
        kind
        for kind, page in pages.items()
        if re.search(r"<i>[^0-9]", page.text.replace("%PDF", "")) and "invoice" not in kind
    ] == []
    assert HOSTILE in newcomer.open("/search?q=%3Ci%3E")


def test_sign_in_takes_a_key_and_ends_with_it(visitor, clock):
    visitor.open("/bills?status=pending")
    assert "not known" in visitor.send("/sign-in", key="mbk_guess")
    before = visitor.client.cookies["meterbook"]
    visitor.send("/sign-in", key=visitor.book.keys.create("ana", role="reader").secret)
    assert (visitor.page.url.raw_path, visitor.client.cookies["meterbook"] != before) == (
        b"/bills?status=pending",
        True,
    )
    assert "HttpOnly" in visitor.page.history[0].headers["Set-Cookie"]
    assert visitor.client.get("/api/v1/bills").status_code == 401
    visitor.book.keys.revoke("ana")
    assert visitor.open("/").startswith("Sign in")

    visitor.sign_in()
    stolen = visitor.client.cookies["meterbook"]
    visitor.send("/sign-out")
    assert visitor.client.get("/", headers={"Cookie": f"meterbook={stolen}"}).url.path == "/sign-in"
    visitor.sign_in("operator")
    clock.set("2025-12-11")
    assert visitor.open("/").startswith("Sign in")


def test_sign_in_leads_to_no_other_site(newcomer):
    for place in ("//other.example/x", "https://other.example/x", "/\\other.example"):
        answer = newcomer.client.get("/sign-in", params={"next": place}, follow_redirects=False)
        assert re.fullmatch(r"/(x|%5Cother\.example)", answer.headers["Location"])


def test_every_form_needs_its_token_and_all_but_two_more_than_a_reader(visitor):
    visitor.sign_in()
    app = visitor.client.app._app._app
    forms = [
        re.sub("{.*?}", "1", e.path)
        for e in app.routes[1:]
        if "POST" in e.methods and not e.path.startswith(("/api", "/tmf"))
    ]
    visitor.open("/bills/1")
    token = re.search(r'name="csrf" value="(\w+)"', visitor.page.text)[1]
    for data, headers in (
        ({}, {}),
        ({"csrf": "0" * 64}, {}),
        ({"csrf": token}, {"Sec-Fetch-Site": "same-site"}),
    ):
        assert {
            visitor.client.post(path, data=data, headers=headers).status_code for path in forms
        } == {403}
    visitor.sign_in("reader")
    assert "Recalculate" not in visitor.open("/todos")
    open_to_readers = []
    for path in sorted(forms, key="/sign-out".__eq__):
        visitor.open("/bills/1")
        visitor.send(path)
        open_to_readers += [path] * (visitor.page.status_code != 403)
    assert open_to_readers == ["/sign-in", "/bills/1/verify", "/sign-out"]


def test_several_to_dos_are_settled_at_once_and_the_rest_say_why_not(visitor):
    visitor.sign_in("operator")
    laundry, workshop, dairy = (
        todo_about(visitor, each) for each in ("LAUNDRY", "WORKSHOP", "DAIRY")
    )
    assert "FLORIST has no price for WIRE" in visitor.open("/todos?role=Fees")
    assert "WORKSHOP" not in visitor.text
    visitor.open("/todos")
    told = visitor.send("/todos/settle", action="recalculate", todo=[laundry.id, workshop.id])
    assert f"Settled 1 To Do. Still open, {workshop.subject}: meter M-1006" in told
    assert "needs the role approver" in visitor.send("/todos/settle", action=f"approve {dairy.id}")

    workshop = todo_about(visitor, "WORKSHOP")
    assert visitor.send("/todos/settle", action=f"discard {workshop.id}").startswith(
        "Discard this?"
    )
    assert visitor.book.usage.show(workshop.subject).status == "issue_detected"
    visitor.send("/todos/settle", reason="Vacant")
    assert (visitor.page.url.path, visitor.book.usage.show(workshop.subject).reason) == (
        "/todos",
        "Vacant",
    )
    assert visitor.book.audit.history(workshop.subject).events[-1].actor == "key:operator"


def test_an_approval_is_of_the_figures_that_were_shown(visitor, files):
    visitor.sign_in("approver")
    dairy = todo_about(visitor, "DAIRY")
    visitor.open("/todos")
    visitor.book.readings.import_(
        files.usage(
            "2025-11-10T00:00",
            "2025-11-10T01:00",
            "9",
            meter="M-1004",
            minutes=30,
            zone="America/Chicago",
        )
    )
    visitor.book.usage.recalculate(dairy.subject)
    assert "it has changed since it was shown" in visitor.send(
        "/todos/settle", action=f"approve {dairy.id}"
    )


def test_each_other_type_of_to_do_has_a_remedy_that_settles_it(newcomer, files):
    book = newcomer.book
    utility = Utility(book, files).set_up()
    utility.measure("2025-01-01", "2025-02-01")
    book.usage.request(external_id="X", start="2025-01-01", end="2025-02-01")
    usage = files.usage("2025-01-01", "2025-01-03", meter="M2")
    book.bill([usage], files.form('ALL KWH CHARGE 0.10 INTO $E; WARN "Look";'))
    book.feeds.upload(
        [{"id": "T", "date": "2025-01-01", "account": "A1", "type": "X", "amount": 1}], "core"
    )
    book.feeds.aggregate()
    Partner(book, files).rate(call())
    utility.set_up(subscription={"external_id": "X"})
    Partner(book, files).set_up(
        products=[{"id": "P"}],
        transaction_rules=[{"id": "R", "when": {"type": "X"}, "legs": "P"}],
        prices=[{"id": "P", "product": "P", "account": "A1", "each": 1, "start": "2020-01-01"}],
    )
    todos = book.todos.list().todos
    assert {e.type for e in todos} == {
        "seeder_error",
        "bill_held",
        "transaction_error",
        "usage_record_rejected",
    }
    newcomer.open("/todos")
    newcomer.send("/todos/settle", action="approve", todo=[each.id for each in todos])
    newcomer.send("/todos/settle", action="reprocess", todo=[each.id for each in todos])
    until(lambda: "Settled 4 To Dos" in newcomer.open(newcomer.page.url.path))
    assert (book.todos.list().todos, book.billing.list().bills[0].status) == ((), "complete")


def test_a_bill_shows_as_it_stood_and_what_its_rebill_changed(visitor):
    visitor.sign_in()
    old, new = visitor.book.billing.list(account="BAKERY").bills[-2:]
    assert f"It was billed again in {new.id}" in visitor.open(f"/bills/{old.id}")
    headings = [
        re.search(r"(Draft bill|Bill \d+) \w+", visitor.open(f"/bills/{old.id}?at={n}"))[0]
        for n in (2, 4, 7)
    ]
    assert headings == [
        "Draft bill Pending",
        f"Bill {old.number} Complete",
        f"Bill {old.number} Canceled",
    ]
    assert f"The balance moves by +{new.total - old.total}" in visitor.open(f"/bills/{new.id}")
    assert "Against what it replaced" in visitor.open(
        f"/usage/{visitor.book.explain(new.id).usage[0]}"
    )
    assert re.search("144 readings, .* from late-readings.csv", visitor.text)


def test_verify_replays_one_bill_and_finds_an_altered_reading_event(visitor, company):
    visitor.sign_in("reader")
    visitor.open("/bills/1")
    assert "Everything agrees" in visitor.send("/bills/1/verify")
    with closing(sqlite3.connect(company)) as store, store:
        store.execute(
            "UPDATE meterbook_events SET state = "
            "CAST(replace(CAST(state AS TEXT), 'readings-', 'readingz-') AS BLOB) "
            "WHERE stream = 'readings:M-1001'"
        )
    assert "readings:M-1001: the event readings.recorded/1" in visitor.send("/bills/1/verify")
    assert visitor.book.audit.verify(bill="2").ok


def test_a_double_click_pays_once_and_canceling_asks_first(visitor):
    visitor.sign_in()
    owed = visitor.book.accounts.show("BAKERY").payoff
    visitor.open("/accounts/BAKERY")
    form = visitor.page
    for _ in "12":
        visitor.page = form
        assert "Recorded a payment of 10.00" in visitor.send(
            "/accounts/BAKERY/payments", amount="10"
        )
    assert "not a plain decimal" in visitor.send("/accounts/BAKERY/payments", amount="1,5")
    assert visitor.book.accounts.show("BAKERY").payoff == owed - 10
    for path in ("/bills/1/cancel", "/bills/1/rebill", "/batches/cancel-feed"):
        events = visitor.book.audit.seal().events
        visitor.open("/bills/1")
        assert ("Go back" in visitor.send(path), visitor.book.audit.seal().events) == (True, events)


def test_a_pending_rebill_is_not_unbilled_and_a_canceled_draft_keeps_its_lines(visitor):
    book = visitor.book
    visitor.sign_in("approver")
    before = re.search(r"Still unbilled \S+", visitor.open("/"))[0]
    bill = next(e for e in book.billing.list(status="complete").bills if e.account == "BAKERY")
    book.billing.rebill(bill.id, hold=True)
    assert before in visitor.open("/")
    assert "It stands. A rebill was made" in visitor.open(f"/bills/{bill.id}")

    (draft,) = book.billing.run(account="FLORIST", hold=True).bills
    assert len(draft.segments) > 1
    assert book.billing.cancel(draft.id).total == draft.total


def test_a_rollback_and_a_payment_of_a_later_day_are_asked_about(visitor):
    visitor.sign_in("operator")
    (todo,) = visitor.book.todos.list(type="transaction_error").todos
    visitor.open("/todos")
    assert "not charged until" in visitor.send("/todos/settle", action=f"rollback {todo.id}")
    assert visitor.book.todos.show(todo.id).status == "open"
    visitor.open("/accounts/BAKERY")
    asked = visitor.send("/accounts/BAKERY/payments", amount="5", date="2062-01-01")
    assert asked.startswith("Record a payment dated 1 Jan 2062?")


def test_a_budget_is_set_against_the_cost_of_its_months(visitor):
    visitor.sign_in()
    cost = sum(each.total for each in visitor.book.billing.list(account="HOUSE").bills)
    assert f"Budgeted so far 380.00 Cost so far {cost}" in visitor.open("/accounts/HOUSE")


def test_the_search_box_finds_any_id(visitor):
    visitor.sign_in("reader")
    book = visitor.book
    bill, feed, charge = (
        book.billing.show("3"),
        book.feeds.list().feeds[0],
        book.charges.list().charges[0],
    )
    for text, place in {
        "3": f"/bills/{bill.id}",
        bill.segments[0].id: f"/bills/{bill.id}",
        bill.segments[0].source: f"/usage/{bill.segments[0].source}",
        book.accounts.entries("HOUSE").entries[0].id: "/accounts/HOUSE",
        "HOUSE-POWER": "/accounts/HOUSE",
        "M-1001": "/meters/M-1001",
        feed.id: f"/feeds/{feed.id}",
        "T25100007": "/transactions/T25100007",
        charge.id: f"/charges/{charge.id}",
        "CHG-2511-S04": "/records/CHG-2511-S04",
        "C1-BLEIL.1": "/batches/history/C1-BLEIL.1",
        "SP-1001": "/history/SP-1001",
    }.items():
        visitor.open(f"/search?q={text}")
        assert (visitor.page.url.path, visitor.page.status_code) == (place, 200)
    visitor.open("/search?q=florist")
    assert "/accounts/FLORIST" in visitor.links
    assert "Nothing was found" in visitor.open("/search?q=%25")


def test_a_preview_refuses_what_the_command_would_and_stores_nothing(visitor):
    visitor.sign_in()
    billed, events = visitor.book.feeds.list().feeds[0], visitor.book.audit.seal().events
    assert "complete bills charge for it" in visitor.open(f"/feeds/{billed.id}/cancel")
    assert "both before and after 2025-11-15" in visitor.open("/feeds/disaggregate?from=2025-11-15")
    assert "3 charges will be undone" in visitor.open(
        "/feeds/disaggregate?from=2025-10-01&account=MILLS"
    )
    assert visitor.book.audit.seal().events == events
    visitor.send("/feeds/disaggregate", confirmed="yes")
    until(lambda: "3 deleted" in visitor.open(visitor.page.url.path))


def test_the_lab_tries_a_form_beside_the_tariff_and_compares_on_a_file(newcomer, files):
    usage = files.usage("2025-01-01", "2025-03-01")
    newcomer.book.bill([usage], files.form())
    assert "CHARGE 0.10" in newcomer.open("/lab?account=M1")
    form = {"form": "ALL KWH CHARGE 0.25 INTO $ENERGY;", "account": "M1"}
    assert "Total, in USD 141.60 354.00 +212.40" in newcomer.send("/lab", action="try", **form)
    assert "Line 2 : Division by zero" in newcomer.send(
        "/lab", action="try", account="M1", form="\n$A = 1 / (KWH - 744);"
    )
    assert "Failed" in newcomer.text
    upload = {
        "files": ("m.csv", usage.read_bytes()),
        "tariffs": ("other.rate", "ALL KWH CHARGE 0.20 INTO $E;"),
    }
    assert "other.rate 2 283.20 USD Cheapest Your form 2 354.00 USD +70.80" in newcomer.send(
        "/lab", upload, action="compare", **form
    )


def test_the_lab_shows_a_forms_tax(newcomer, files):
    newcomer.book.bill([files.usage("2025-01-01", "2025-02-01")], files.form())
    form = {"form": 'ALL KWH CHARGE 0.25 INTO $E; TAX "VAT" PERCENT 10;', "account": "M1"}
    assert "VAT at 10%, added to all lines" in newcomer.send("/lab", action="check", **form)
    text = newcomer.send("/lab", action="try", **form)
    assert "VAT 10 186.00 18.60 Net 186.00 Total with tax 204.60" in text
    assert "Total, in USD 74.40 204.60 +130.20" in text


def test_lists_are_paged(newcomer, files):
    Partner(newcomer.book, files).apply(accounts=[{"id": f"A{n:03}"} for n in range(51)])
    assert ("A049" in newcomer.open("/accounts"), "A050" in newcomer.text) == (True, False)
    assert re.findall(r"A\d+", newcomer.open(newcomer.links[-1])) == ["A050"]


def test_todays_amounts_are_exact_in_each_currency(store_url, clock, files):
    accounts = [{"id": "A1"}, {"id": "A2", "currency": "KWD"}]
    with Meterbook.open(store_url, clock=clock) as book:
        partner = Partner(book, files).set_up(accounts=accounts)
        for account, amount in (
            ("A1", "900000000000000.01"),
            ("A1", "-0.30"),
            ("A1", "7"),
            ("A2", "0.005"),
        ):
            book.charges.add(account, "FEE", amount=amount)
        book.billing.run(account="A2")
        partner.rate(call())
        book.charges.add("A1", "FEE", quantities={"MINUTES": "1"}, rate="VOICE")
        book.bill([files.usage("2025-01-01", "2025-01-03")], files.form('$A = 2; WARN "Look";'))
    container = assemble(target=store_url, clock=clock)
    found = container.commands().read(today)
    container.shutdown_resources()
    assert json.dumps(found.billed.amounts, default=str) == '{"KWD": "0.005"}'
    assert (found.unbilled.amounts, found.unrated, found.pending) == (
        {"USD": Decimal("900000000000009.71")},
        1,
        1,
    )
