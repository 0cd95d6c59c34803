"""The names that `meterbook` exports: the facade, its errors and results, and the ports."""

from meterbook.application.access.keys import KeyList, KeyView, NewKey
from meterbook.application.audit.findings import Difference, Verification
from meterbook.application.audit.history import EventView, History, LoggedEvent, SubjectState
from meterbook.application.audit.service import EventList, Rebuilt, Seal
from meterbook.application.backups import Backup
from meterbook.application.batches.service import BatchList, BatchView, RunList, RunOutcome, RunView
from meterbook.application.billing.budgets import (
    BudgetList,
    BudgetOutcome,
    BudgetView,
    Recommendation,
)
from meterbook.application.billing.charge_sources import ExplainedCharge, ExplainedRecords
from meterbook.application.billing.charge_views import ChargeView
from meterbook.application.billing.charges import ChargeList
from meterbook.application.billing.credit_note_views import CreditNoteList, CreditNoteView
from meterbook.application.billing.explain import ExplainedLine, Explanation, FormLine, ReadingsUsed
from meterbook.application.billing.invoice import Invoice, InvoiceRenderer
from meterbook.application.billing.moves import MoveOutcome
from meterbook.application.billing.preview import RunningBill
from meterbook.application.billing.service import BillList, Bills
from meterbook.application.billing.unbilled import Gap, Unbilled
from meterbook.application.billing.views import (
    BillLine,
    BillSummary,
    BillView,
    Change,
    EffectView,
    LineView,
    SegmentView,
    TaxView,
)
from meterbook.application.configuration.changes import FieldChange
from meterbook.application.configuration.service import ConfigExport, ConfigReport, SectionChanges
from meterbook.application.feeds.sequences import SequenceOutcome
from meterbook.application.feeds.service import Upload
from meterbook.application.feeds.transactions import (
    LegView,
    TransactionHistory,
    TransactionList,
    TransactionView,
)
from meterbook.application.feeds.views import (
    CauseView,
    FeedList,
    FeedSummary,
    FeedView,
    Inspection,
    RequestList,
    RequestView,
)
from meterbook.application.file_billing.compare import Comparison, TariffTotal
from meterbook.application.file_billing.service import BillRun
from meterbook.application.ledger.accounts import (
    AccountList,
    AccountView,
    AgreementBalance,
    EntryList,
    EntryOutcome,
    EntryView,
)
from meterbook.application.ledger.general_ledger import JournalLine, LedgerExport, TrialLine
from meterbook.application.ledger.tax_report import TaxReport, TaxTotal
from meterbook.application.outbox.service import NoticeList, NoticeView, Secret
from meterbook.application.ports.batch_files import BatchFileWriter
from meterbook.application.ports.feed_files import FeedFile, FeedFileReader, FeedSource
from meterbook.application.ports.meter_files import MeterFileReader, MeterSource, ReadOptions
from meterbook.application.ports.store import Store
from meterbook.application.ports.tariff_files import TariffFile, TariffFileReader
from meterbook.application.ports.webhooks import Post, Webhooks
from meterbook.application.prices.service import SeriesImported, SeriesList
from meterbook.application.prices.views import PricesUsed, SeriesSummary
from meterbook.application.progress import Progress
from meterbook.application.rate_forms.service import (
    Checked,
    FunctionList,
    FunctionView,
    ImportedForm,
    TrialRun,
)
from meterbook.application.rating.processes import ProcessList, ProcessView
from meterbook.application.readings.service import (
    ChannelList,
    Channels,
    ChannelSummary,
    ColumnRole,
    Exported,
    Imported,
    ReadingsWriter,
    Withdrawal,
)
from meterbook.application.records.collection import Added, Updated
from meterbook.application.records.service import (
    RecordList,
    SpecificationList,
    SpecificationView,
    Written,
)
from meterbook.application.records.views import RecordView
from meterbook.application.results import Issue, QuantityView
from meterbook.application.todos import ToDoList, ToDoView
from meterbook.application.usage.service import SeederList, UsageList
from meterbook.application.usage.views import (
    DetailView,
    PeriodView,
    ReadView,
    SeederOutcome,
    SeederView,
    UsageOutcome,
    UsageSummary,
    UsageView,
)
from meterbook.domain.errors import (
    Fault,
    InputError,
    MeterbookError,
    NotFoundError,
    RefusedError,
    StoreError,
)
from meterbook.domain.feeds.hook_points import ChargeQuestion, LegQuestion, PriceQuestion
from meterbook.domain.feeds.source import FeedLayout
from meterbook.domain.metering.channel import MeterFile
from meterbook.domain.metering.layout import ColumnLayout, LabelLayout, MeterLayout
from meterbook.domain.usage.question import UsageQuestion
from meterbook.entrypoints.facade import Meterbook

__all__ = [
    "AccountList",
    "AccountView",
    "Added",
    "AgreementBalance",
    "Backup",
    "BatchFileWriter",
    "BatchList",
    "BatchView",
    "BillLine",
    "BillList",
    "BillRun",
    "BillSummary",
    "BillView",
    "Bills",
    "BudgetList",
    "BudgetOutcome",
    "BudgetView",
    "CauseView",
    "Change",
    "ChannelList",
    "ChannelSummary",
    "Channels",
    "ChargeList",
    "ChargeQuestion",
    "ChargeView",
    "Checked",
    "ColumnLayout",
    "ColumnRole",
    "Comparison",
    "ConfigExport",
    "ConfigReport",
    "CreditNoteList",
    "CreditNoteView",
    "DetailView",
    "Difference",
    "EffectView",
    "EntryList",
    "EntryOutcome",
    "EntryView",
    "EventList",
    "EventView",
    "ExplainedCharge",
    "ExplainedLine",
    "ExplainedRecords",
    "Explanation",
    "Exported",
    "Fault",
    "FeedFile",
    "FeedFileReader",
    "FeedLayout",
    "FeedList",
    "FeedSource",
    "FeedSummary",
    "FeedView",
    "FieldChange",
    "FormLine",
    "FunctionList",
    "FunctionView",
    "Gap",
    "History",
    "Imported",
    "ImportedForm",
    "InputError",
    "Inspection",
    "Invoice",
    "InvoiceRenderer",
    "Issue",
    "JournalLine",
    "KeyList",
    "KeyView",
    "LabelLayout",
    "LedgerExport",
    "LegQuestion",
    "LegView",
    "LineView",
    "LoggedEvent",
    "MeterFile",
    "MeterFileReader",
    "MeterLayout",
    "MeterSource",
    "Meterbook",
    "MeterbookError",
    "MoveOutcome",
    "NewKey",
    "NotFoundError",
    "NoticeList",
    "NoticeView",
    "PeriodView",
    "Post",
    "PriceQuestion",
    "PricesUsed",
    "ProcessList",
    "ProcessView",
    "Progress",
    "QuantityView",
    "ReadOptions",
    "ReadView",
    "ReadingsUsed",
    "ReadingsWriter",
    "Rebuilt",
    "Recommendation",
    "RecordList",
    "RecordView",
    "RefusedError",
    "RequestList",
    "RequestView",
    "RunList",
    "RunOutcome",
    "RunView",
    "RunningBill",
    "Seal",
    "Secret",
    "SectionChanges",
    "SeederList",
    "SeederOutcome",
    "SeederView",
    "SegmentView",
    "SequenceOutcome",
    "SeriesImported",
    "SeriesList",
    "SeriesSummary",
    "SpecificationList",
    "SpecificationView",
    "Store",
    "StoreError",
    "SubjectState",
    "TariffFile",
    "TariffFileReader",
    "TariffTotal",
    "TaxReport",
    "TaxTotal",
    "TaxView",
    "ToDoList",
    "ToDoView",
    "TransactionHistory",
    "TransactionList",
    "TransactionView",
    "TrialLine",
    "TrialRun",
    "Unbilled",
    "Updated",
    "Upload",
    "UsageList",
    "UsageOutcome",
    "UsageQuestion",
    "UsageSummary",
    "UsageView",
    "Verification",
    "Webhooks",
    "Withdrawal",
    "Written",
]  # fmt: skip
