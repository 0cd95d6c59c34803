"""Steps 3.0 to 3.7, 3.9 to 4.6, 5.3 to 6.6, 7.1 to 7.3, 8.1 to 8.4 and 9.1 to 9.3."""

import pytest

from meterbook import RefusedError
from support.utility import figures, messages

KWH = {"type": "interval", "unit": "kWh"}
TWO_GROUPS = {"usage_groups": ["G1", {"group": "G2", "start": "2025-01-11"}]}
G2 = [{"id": "G2", "rules": [KWH, KWH | {"function": "demand"}]}]


def steps(book, subject):
    return [each.event.split(".")[1] for each in book.audit.history(subject).events]


def test_the_normal_path_is_pending_calculate_sent(utility, book):
    utility.set_up().measure("2025-01-01", "2025-02-01")
    assert steps(book, utility.request().id) == ["requested", "calculated", "sent"]


def test_a_deferred_transaction_waits_for_its_batch(utility, book):
    usage = utility.set_up().request(defer=True)
    assert (usage.status, usage.determinants) == ("calculation_deferred", ())
    utility.measure("2025-01-01", "2025-02-01")
    utility.run("D2-UTCD", on="2025-02-01")
    assert figures(book.usage.show(usage.id))["KWH"] == "744"


def test_interval_and_scalar_data_each_have_their_own_period(utility):
    utility.set_up([KWH, {"type": "scalar", "details": [{"unit": "kWh", "result": "DIAL"}]}])
    utility.measure("2025-01-01", "2025-02-01")
    utility.read({"2024-12-30": "0", "2025-01-30": "744"})
    usage = utility.request(scalar_start="2024-12-30", scalar_end="2025-01-30")
    assert (f"{usage.start:%F}", f"{usage.end:%F}") == ("2024-12-30", "2025-02-01")
    assert figures(usage) == {"KWH": "744", "DIAL": "744"}


def test_date_breaks_give_each_period_its_own_figures(utility):
    utility.set_up(G2[0]["rules"]).measure("2025-01-01", "2025-02-01", at={"2025-01-20T05:00": "4"})
    usage = utility.request(breaks=["2025-01-11"])
    assert list(map(figures, usage.periods)) == [
        {"KWH": "240", "KW": "1"},
        {"KWH": "507", "KW": "4"},
    ]
    assert figures(usage) == {"KWH": "747", "KW": "4"}


def test_the_group_is_the_subscriptions_then_its_types_else_there_is_an_issue(utility):
    kinds = [{"id": "T", "usage_groups": {"group": "G2", "start": "2025-02-01"}}]
    own = {"type": "T", "usage_groups": {"group": "G1", "start": "2025-03-01"}}
    utility.set_up([KWH], subscription=own, usage_subscription_types=kinds, usage_groups=G2)
    utility.measure("2025-01-01", "2025-04-01")
    months = [utility.request(f"2025-0{n}-01", f"2025-0{n + 1}-01") for n in (1, 2, 3)]
    assert [[each.group for each in usage.periods] for usage in months] == [[], ["G2"], ["G1"]]
    assert "no usage group" in messages(months[0])
    assert utility.todos() == [("usage_issue", months[0].id)]


def test_without_prorating_the_group_at_the_start_has_the_whole_period(utility):
    utility.set_up([KWH], subscription=TWO_GROUPS, usage_groups=G2).measure(
        "2025-01-01", "2025-02-01"
    )
    usage = utility.request()
    assert (usage.sub_transactions, figures(usage)) == ((), {"KWH": "744"})


def prorated(utility, **subscription):
    return utility.set_up(
        [KWH], subscription=TWO_GROUPS | {"prorate": True} | subscription, usage_groups=G2
    )


def test_prorating_gives_each_group_a_sub_transaction_and_the_parent_gathers_them(utility, book):
    prorated(utility).measure("2025-01-01", "2025-02-01")
    usage = utility.request(breaks=["2025-01-21"])
    subs = [book.usage.show(each) for each in usage.sub_transactions]
    assert [(each.status, each.parent, figures(each)["KWH"]) for each in subs] == [
        ("calculated", usage.id, "240"),
        ("calculated", usage.id, "504"),
    ]
    assert [(each.group, figures(each)["KWH"]) for each in usage.periods] == [
        ("G1", "240"),
        ("G2", "240"),
        ("G2", "264"),
    ]
    assert steps(book, usage.id) == ["requested", "divided", "calculated", "sent"]


def test_a_parent_waits_for_a_sub_transaction_with_an_issue(utility, book):
    prorated(utility, approval_required=True).measure("2025-01-01", "2025-01-11")
    usage = utility.request()
    assert (usage.status, utility.todos()) == (
        "calculation_in_progress",
        [("usage_issue", usage.sub_transactions[1])],
    )
    utility.measure("2025-01-11", "2025-02-01")
    assert book.usage.recalculate(usage.sub_transactions[1]).status == "approval_in_progress"
    assert utility.todos() == [("usage_approval", usage.id)]


def test_a_parent_is_discarded_with_one_of_its_sub_transactions(utility, book):
    prorated(utility).measure("2025-01-01", "2025-01-11")
    usage = utility.request()
    book.usage.discard(usage.sub_transactions[1])
    assert {book.usage.show(each).status for each in (usage.id, *usage.sub_transactions)} == {
        "discarded"
    }
    assert (utility.todos(), [each["type"] for each in utility.notices]) == ([], ["error"])


def test_sub_transactions_follow_a_change_of_the_groups(utility, book):
    before = prorated(utility).request()
    utility.set_up([KWH]).measure("2025-01-01", "2025-02-01")
    after = book.usage.recalculate(before.id)
    assert (after.status, after.sub_transactions, utility.todos()) == ("sent", (), [])


def test_approval_holds_the_usage_until_a_person_gives_it(utility, book):
    utility.set_up(subscription={"approval_required": True}).measure("2025-01-01", "2025-02-01")
    usage = utility.request()
    assert (usage.status, utility.notices) == ("approval_in_progress", [])
    assert (book.usage.approve(usage.id).status, utility.todos(), len(utility.notices)) == (
        "sent",
        [],
        1,
    )
    assert steps(book, usage.id)[-2:] == ["approved", "sent"]


def test_figures_that_changed_unseen_are_not_approved(utility, book):
    utility.set_up(subscription={"approval_required": True}).measure("2025-01-01", "2025-02-01")
    usage = utility.request()
    utility.measure("2025-01-01", "2025-01-02", "2")
    again = book.usage.approve(usage.id)
    assert (again.status, figures(again)["KWH"]) == ("approval_in_progress", "768")
    assert book.usage.approve(usage.id).status == "sent"


def test_a_hook_may_ask_for_approval(utility, book):
    book.hooks.approval(lambda asked: asked.determinants["KWH"] > 700)
    utility.set_up().measure("2025-01-01", "2025-03-01")
    assert [utility.request().status, utility.request("2025-02-01", "2025-03-01").status] == [
        "approval_in_progress",
        "sent",
    ]


def test_the_retry_batch_recalculates_only_issues_that_allow_it(utility):
    utility.set_up().request()
    utility.request("2025-02-01", "2025-03-01", automatic_retry=False)
    utility.measure("2025-01-01", "2025-03-01")
    utility.run("D2-UTID", on="2025-03-01")
    assert [status for *_, status in utility.periods()] == ["sent", "issue_detected"]


def test_a_measurement_that_changes_a_sent_period_corrects_it_and_no_other(utility, book):
    utility.set_up().measure("2025-01-01", "2025-03-01")
    january, february = utility.request(), utility.request("2025-02-01", "2025-03-01")
    assert utility.measure("2025-01-01", "2025-03-01").corrected_usage == ()
    (new,) = utility.measure(
        "2025-01-01", "2025-03-01", at={"2025-01-09T09:00": "3"}
    ).corrected_usage
    assert [book.usage.show(each.id).status for each in (january, february)] == [
        "subsequent_correction",
        "sent",
    ]
    assert (book.usage.show(new).replaces, figures(book.usage.show(new))["KWH"]) == (
        january.id,
        "746",
    )
    told = [(each["type"], each["data"]["id"]) for each in utility.notices[2:]]
    assert told == [("correction", january.id), ("usage", new)]


def test_a_change_of_configuration_corrects_sent_usage_only_when_a_user_asks(utility, book):
    utility.set_up().read({"2025-01-01": "0", "2025-02-01": "100"})
    usage = utility.request()
    utility.set_up(point={"installs": {"device": "M1", "multiplier": 10}})
    assert utility.read({"2025-03-01": "250"}).corrected_usage == ()
    assert figures(book.usage.correct(usage.id))["KWH"] == "1000"


@pytest.mark.parametrize("action", ["approve", "recalculate", "discard"])
def test_sent_usage_can_only_be_corrected(utility, book, action):
    utility.set_up().measure("2025-01-01", "2025-02-01")
    with pytest.raises(RefusedError, match="is sent"):
        getattr(book.usage, action)(utility.request().id)


def test_to_dos_go_to_their_role_by_priority_and_can_be_completed_by_hand(utility, book):
    types = [{"id": "usage_issue", "role": "METERING", "priority": 1}]
    book.usage.request("NOBODY", start="2025-01-01", end="2025-02-01")
    usage = utility.set_up(todo_types=types, todo_roles=[{"id": "METERING"}]).request()
    assert [kind for kind, _ in utility.todos()] == ["usage_issue", "seeder_error"]
    (todo,) = book.todos.list(role="METERING").todos
    assert book.todos.complete(todo.id, note="Asked for a read").status == "complete"
    assert (len(utility.todos()), book.usage.show(usage.id).status) == (1, "issue_detected")
