"""The batch: checking against a specification, guiding, and rating."""

import io
import json
from decimal import Decimal

import pytest

from support.examples import run_example
from support.partner import VOICE, call, rating


def exported(book, key="U1"):
    book.records.export(text := io.StringIO(), version="v2", where={"id": key})
    return json.loads(text.getvalue(), parse_float=Decimal)


def characteristics(**values):
    return [{"name": name, "value": value} for name, value in values.items()]


def test_the_partner_example_gives_the_bills_that_its_readme_states(tmp_path):
    with run_example("partner", tmp_path) as book:
        bills = sorted(book.billing.list().bills, key=lambda bill: bill.number)
        assert [(each.account, str(each.total)) for each in bills] == [
            ("ALDER", "40.27"),  # 8.00 + 24.34 + 1.50, and 19% of 33.8325
            ("BIRCH", "17.71"),  # 4.88 and 19% of 4.875; 11.90
            ("ALDER", "-7.02"),  # 10 kWh at 0.59, and 19% of that
        ]
        assert book.explain("1").records[0].records == ("S-1", "S-2")
        assert {each.status for each in book.records.list().records} == {"billed"}


def test_rating_fills_rated_product_usage_with_tax_and_the_defaults(partner, book):
    assert (
        partner.set_up(kind={"tax_percent": 20, "product": "CALLS"}).rate(call(minutes="12.5"))
        == {}
    )
    found = exported(book)
    assert found["status"] == "rated"
    assert found["ratedProductUsage"][0] | {"ratingDate": ""} == {
        "ratingDate": "",
        "taxExcludedRatingAmount": Decimal("1.25"),
        "taxIncludedRatingAmount": Decimal("1.50"),
        "taxRate": 20,
        "currencyCode": "USD",
        "productRef": "CALLS",
        "usageRatingTag": "usage",
        "isBilled": False,
        "ratingAmountType": "total",
        "isTaxExempt": False,
        "offerTariffType": "normal",
    }
    assert partner.bill() == {"A1": Decimal("1.50")}
    assert exported(book)["ratedProductUsage"][0]["isBilled"] is True


def test_prices_below_a_cent_are_rounded_once_on_the_bill(partner):
    partner.set_up().rate(*(call(f"U{n}", "0.04") for n in range(50)))
    assert partner.bill() == {"A1": Decimal("0.20")}


def test_the_version_of_the_rate_at_the_records_own_time_is_used(partner):
    versions = [
        {"source": VOICE, "start": "2025-01-01"},
        {"source": VOICE.replace("0.10", "0.30"), "start": "2025-03-15"},
    ]
    partner.set_up(
        rates=[{"id": "VOICE", "versions": versions}],
        accounts=[{"id": "A1", "timezone": "America/New_York"}, {"id": "A2"}],
    )
    partner.rate(call(at="2025-03-15T03:59:59Z"), call("U2", at="2025-03-15T04:00:00Z"))
    assert partner.bill() == {"A1": Decimal("4.00")}
    (line,) = partner.book.billing.show("1").lines
    assert (line.quantity, line.rate) == (20, None)


def test_a_form_sees_texts_and_times_and_a_sender_cannot_set_what_is_predefined(partner):
    form = """
    IF HASVALUE(TIP) = 0 THEN $NO_TIP = 1; END IF;
    IF NUMBER = "+3312" AND HOUR(ANSWERED) = 9 AND USAGE_TYPE = "voice" THEN $FRANCE = 2; END IF;
    $DAYS = NUMDAYS * 4;
    """
    given = characteristics(number="+3312", numDays="100", answered="2025-03-10T10:00:00+01:00")
    given[2]["valueType"] = "dateTime"
    assert partner.set_up(form).rate(call(usageCharacteristic=given)) == {}
    assert partner.waiting() == 7


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (call(usageCharacteristic=[]), "MINUTES is not available: the record has no such"),
        (call(minutes="ten"), "VOICE, line"),
        (call(usageCharacteristic=characteristics(minutes="1", MINUTES="2")), "several"),
        (call(type="fax"), "usage_record_types has no 'fax'"),
        (call(party="A9"), "no account or customer goes by 'A9'"),
        (call(relatedParty=[{"role": "serviceProvider", "id": "A1"}]), "no related party whose"),
        (call(usageSpecification={"id": "nothing"}), "no usage specification 'nothing'"),
        (call(ratedProductUsage=[{"taxExcludedRatingAmount": 3}]), "taxRate: usage that is rated"),
        (call(status="rated", ratedProductUsage=[rating(currencyCode="EUR")]), "are in 'EUR'"),
        (call(usageSpecification={"name": "Voice"}), "neither an id nor an href"),
        (call(status="rated", ratedProductUsage=[rating(isTaxExempt=True)]), "has 2 of tax"),
        (call(status="rated", ratedProductUsage=[rating(12, 10)]), "less than that without"),
        (call(status="rated", ratedProductUsage=[rating(), rating(isBilled=True)]), "only some"),
    ],
)
def test_a_record_that_cannot_be_charged_is_rejected_with_a_to_do(partner, book, record, reason):
    rejected = partner.set_up().rate(record, call("SOUND"))
    assert list(rejected) == ["U1"]
    assert reason in rejected["U1"]
    assert exported(book)["statusReason"] == rejected["U1"]
    assert [each.message for each in book.todos.list().todos] == [rejected["U1"]]
    assert partner.bill() == {"A1": 1}


@pytest.mark.parametrize("statement", ['WARN "Too long";', 'ABORT "Too long";'])
def test_a_form_can_reject_a_record(partner, statement):
    assert "Too long" in partner.set_up(VOICE + statement).rate(call())["U1"]


def test_a_rejected_record_is_recycled_once_its_cause_is_mended(partner, book):
    partner.set_up().rate(call(party="0049-77"))
    partner.apply(accounts=[{"id": "A2", "numbers": "0049-77"}])
    assert (partner.rate(), partner.status()) == ({}, "rejected")
    assert book.records.recycle().ids == ("U1",)
    assert (partner.status(), book.todos.list().todos) == ("recycled", ())
    assert (partner.rate(), partner.bill()) == ({}, {"A2": 1})


@pytest.mark.parametrize(
    "parties",
    [
        [{"role": "Customer", "href": "https://crm.example/customer/A2"}],
        [{"role": "customer", "id": "C1"}],
        [{"role": "customer", "id": "?", "alias": [{"type": "crm", "value": "A2"}]}],
        [{"role": "customer", "id": "A1"}, {"role": "billing account", "id": "A2"}],
        [
            {"role": "customer", "id": "A1", "validFor": {"endTime": "2025-01-01T00:00:00Z"}},
            {"role": "customer", "id": "A2"},
        ],
    ],
)
def test_a_record_is_guided_by_its_paying_party(partner, parties):
    partner.set_up(
        accounts=[{"id": "A1"}, {"id": "A2", "customer": "C1"}], customers=[{"id": "C1"}]
    )
    assert (partner.rate(call(relatedParty=parties)), partner.bill()) == ({}, {"A2": 1})


def test_the_role_tells_a_customer_from_an_account_with_the_same_id(partner):
    partner.set_up(
        accounts=[{"id": "A1"}, {"id": "A2", "customer": "A1"}], customers=[{"id": "A1"}]
    )
    roles = ("customer", "billingAccount", "payer")
    records = (
        call(role, str(10 * n), relatedParty=[{"role": role, "id": "A1"}])
        for n, role in enumerate(roles, 1)
    )
    assert (list(partner.rate(*records)), partner.bill()) == (["payer"], {"A2": 1, "A1": 2})


def test_a_partners_amount_with_tax_is_what_is_billed(partner):
    given = [rating(Decimal("0.125"), Decimal("0.15"))]
    partner.set_up().rate(call(status="rated", ratedProductUsage=given))
    assert partner.bill() == {"A1": Decimal("0.15")}


def test_naming_another_specification_escapes_no_check_of_the_type(partner, book):
    book.specifications.import_(
        [
            {"id": "V", "lifecycleStatus": "active", "specCharacteristic": RULES},
            {"id": "LAX", "lifecycleStatus": "active"},
        ]
    )
    partner.set_up(kind={"specification": "V"})
    assert (
        "does not allow" in partner.rate(call(minutes="-1", usageSpecification={"id": "LAX"}))["U1"]
    )


def test_exactly_one_agreement_must_fit(partner, book):
    agreements = [
        {"id": "GAS", "account": "A1"},
        {"id": "PHONE", "account": "A1", "type": "mobile", "start": "2025-03-01"},
    ]
    partner.set_up(service_agreements=agreements, service_agreement_types=[{"id": "mobile"}])
    assert "fits the agreements GAS, PHONE" in partner.rate(call())["U1"]
    partner.apply(
        usage_record_types=[{"id": "voice", "rates": "VOICE", "agreement_type": "mobile"}]
    )
    book.records.recycle()
    early = partner.rate(call("EARLY", at="2025-02-28T23:59:59Z"))
    assert "no agreement of the type mobile in force" in early.pop("EARLY")
    assert (early, [each.agreement for each in book.charges.list().charges]) == ({}, ["PHONE"])


def test_a_partners_amounts_are_kept_and_what_it_billed_is_never_charged(partner, book):
    parts = [rating(3, 3, ratingAmountType="part"), rating(Decimal("7.005"), Decimal("8.406"))]
    partner.set_up().rate(
        call("RATED", status="rated", ratedProductUsage=[rating()]),
        call("PARTS", party="A2", type="unknown", ratedProductUsage=parts),
        call("BILLED", status="billed", ratedProductUsage=[rating()]),
        call("MARKED", status="rated", ratedProductUsage=[rating(isBilled=True)]),
    )
    book.records.rerate("RATED")
    partner.rate()
    assert partner.bill() == {"A1": 12, "A2": Decimal("8.41")}
    assert {each.status for each in book.records.list().records} == {"billed"}
    assert exported(book, "PARTS")["ratedProductUsage"][1]["taxIncludedRatingAmount"] == Decimal(
        "8.406"
    )


RULES = [
    {
        "name": "minutes",
        "valueType": "number",
        "characteristicValueSpecification": [
            {"valueFrom": 0, "valueTo": "60.005", "rangeInterval": "closedTop"}
        ],
    },
    {
        "name": "zone",
        "characteristicValueSpecification": [
            {"value": "home", "isDefault": True},
            {"value": "away"},
        ],
    },
    {"name": "number", "minCardinality": 0, "regex": "[+][0-9]+"},
    {"name": "parts", "minCardinality": 0, "valueType": "integer"},
]


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"minutes": "60", "zone": "away", "number": "+33", "parts": 2, "other": "x"}, None),
        ({"minutes": Decimal("0.1")}, None),
        ({"minutes": "0"}, "minutes is '0', which its specification does not allow"),
        ({"minutes": "60.01"}, "does not allow"),
        ({"minutes": "1,5"}, "which is not a number"),
        ({"zone": "moon"}, "it lacks the characteristic minutes; zone is 'moon'"),
        ({"minutes": "1", "number": "+33x"}, "does not fit"),
        ({"minutes": "1", "parts": "1.5"}, "not a whole number"),
    ],
)
def test_a_record_is_checked_against_its_specification(partner, book, given, reason):
    book.specifications.import_(
        [{"id": "V", "lifecycleStatus": "Launched", "specCharacteristic": RULES}]
    )
    form = VOICE + 'IF ZONE <> "home" AND ZONE <> "away" THEN ABORT "no default"; END IF;'
    rejected = partner.set_up(form, {"specification": "V"}).rate(
        call(usageCharacteristic=characteristics(**given))
    )
    assert reason in rejected["U1"] if reason else not rejected


@pytest.mark.parametrize(
    ("specification", "reason"),
    [
        ({}, "is in study"),
        ({"lifecycleStatus": "obsolete"}, "is obsolete"),
        (
            {"lifecycleStatus": "active", "validFor": {"endDateTime": "2025-03-01T00:00:00Z"}},
            "not valid at",
        ),
    ],
)
def test_a_specification_must_be_in_use(partner, book, specification, reason):
    book.specifications.import_([{"id": "V", **specification}])
    named = {"href": "https://host.example/usageSpecification/V"}
    assert reason in partner.set_up().rate(call(usageSpecification=named))["U1"]
