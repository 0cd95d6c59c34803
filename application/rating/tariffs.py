"""A tariff file as a rate."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from os import PathLike

from meterbook.application.commands.inputs import Recording
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.tariff_files import TariffFile, TariffFileReader, TariffOptions
from meterbook.application.rating.context import StoreContext
from meterbook.domain.errors import InputError
from meterbook.domain.rating.contract import RatingInputs
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.rating.rate import Rate, RateVersion
from meterbook.domain.values.currencies import currency_warning
from meterbook.domain.values.identity import digest
from meterbook.domain.values.money import currency_code
from meterbook.domain.values.period import Period


@dataclass(frozen=True)
class Tariff:
    """A tariff file that has been read and checked."""

    rate: Rate
    form: RateForm
    currency: str | None
    warnings: tuple[str, ...]
    file: TariffFile

    @property
    def riders(self) -> dict[str, str]:
        return self.rate.versions[0].riders

    def untimely(self, period: Period, zone: str) -> str | None:
        """Says so if the tariff was not in force for all of a period."""
        (first, last), file = period.dates(zone), self.file
        if file.end and last >= file.end:
            cause = f"it ended on {file.end - timedelta(days=1)}"
        elif file.start and first < file.start:
            cause = f"it began on {file.start}"
        else:
            return None
        return f"{file.name}: {cause}, so its prices may not be those of the time that is billed"

    def warnings_for(self, line_names: Iterable[str]) -> list[str]:
        """Those that matter only to bills with certain lines, such as one for exports."""
        names, file = set(line_names), self.file
        return [
            f"{file.name}: {text}"
            for start, text in file.line_warnings.items()
            if any(name.startswith(start) for name in names)
        ]

    def checked(self, work: Callable[[], UnitOfWork], period: Period, zone: str) -> RateForm:
        """With its riders. Raise InputError for what it names and the store lacks."""
        context = StoreContext(lambda: Recording(work()), None, None, period, zone, commits=False)
        return self.form.check(
            RatingInputs(period, zone, "USD", context=context, riders=self.riders)
        )


def load_tariff(
    read: TariffFileReader,
    path: str | PathLike[str],
    currency: str | None,
    options: TariffOptions | None = None,
) -> Tariff:
    file = read(path, options or TariffOptions())
    form = compile_form(file.source, file.name)
    own, asked = form.currency or file.currency, currency and currency_code(currency)
    if own and asked and own != asked:
        raise InputError(f"{file.name} is in {own}, not in {asked}")
    # Its content is its id, so that a renamed file is the same rate and an edited one is another.
    versions = (RateVersion(source=file.source, riders=file.riders),)
    rate = Rate(
        id=f"tariff-{digest(file.source, *file.riders.items())}", name=file.name, versions=versions
    )
    warnings = (*(f"{file.name}: {text}" for text in file.warnings), *map(str, form.warnings))
    if (code := own or asked) and (doubt := currency_warning(code)):
        warnings += (f"{file.name}: {doubt}" if own else doubt,)
    return Tariff(rate, form, own or asked or None, warnings, file)
