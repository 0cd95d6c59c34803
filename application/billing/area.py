"""What billing offers the catalogue."""

from meterbook.application.audit.offers import BillScopes, Invariant, Naming, Proof
from meterbook.application.batches.codes import Batches
from meterbook.application.batches.nightly import at_night
from meterbook.application.billing.batches import BILLING, BUDGET_PAYMENTS
from meterbook.application.billing.charge_proof import check_charge
from meterbook.application.billing.credit_notes import CREDIT_NOTES, issue_credit_notes
from meterbook.application.billing.finishing import follow_pending_bills
from meterbook.application.billing.notices import notify_of_bills
from meterbook.application.billing.proof import (
    check_bill,
    check_credit_note,
    check_segment,
    scope_of,
    subject_of,
)
from meterbook.application.billing.reconciliation import Reconciliation
from meterbook.application.billing.review import REBILL, REVIEW
from meterbook.application.billing.rows import BILLS, CHARGES, SEGMENTS, find_bill
from meterbook.application.billing.supply import OnceOnly
from meterbook.application.billing.thresholds import THRESHOLDS, WATCHED
from meterbook.application.commands.catalog import Area
from meterbook.application.commands.runner import Policy
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.bill import Bill, BillOpened
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.credit_note import CreditNote
from meterbook.domain.billing.numbers import BillNumbers
from meterbook.domain.billing.review import BillReview
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.billing.thresholds import ThresholdWatch

AREA = Area(
    [BillableCharge, BillSegment, Bill, BillNumbers, BillReview, ThresholdWatch, CreditNote],
    [SEGMENTS, BILLS, CHARGES, WATCHED, CREDIT_NOTES],
    [
        Batches(lambda: [BUDGET_PAYMENTS, BILLING, REVIEW, REBILL, THRESHOLDS]),
        at_night(4, BUDGET_PAYMENTS, BILLING, REVIEW, THRESHOLDS),
        Policy(follow_pending_bills),
        Policy(issue_credit_notes),
        Policy(notify_of_bills),
        Proof(BillSegment, check_segment, lambda e: e.state.calculation.inputs, subject=subject_of),
        Proof(Bill, check_bill, lambda bill: bill.state.segments),
        Proof(
            BillableCharge,
            check_charge,
            lambda each: [Account.stream(each.state.basis.account)] if each.state.basis else (),
        ),
        Proof(CreditNote, check_credit_note, lambda note: note.state.segments),
        Invariant(Reconciliation),
        Invariant(OnceOnly),
        BillScopes(Bill, scope_of),
        Naming(
            lambda work, key: [find_bill(work, key).id] if key.isdecimal() else [],
            is_last_resort=True,
            members=lambda event: event.segments if isinstance(event, BillOpened) else (),
        ),
    ],
)
