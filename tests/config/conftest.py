import io
from textwrap import dedent

import pytest

from meterbook.domain.errors import InputError


class Configuring:
    """Gives texts to a book as files. Their first line is the one after the opening quotes."""

    def __init__(self, book, files):
        self.book, self.files = book, files

    def write(self, text, name="config.yaml"):
        return self.files.write(name, dedent(text).removeprefix("\n"))

    def apply(self, text, name="config.yaml", **options):
        return self.book.config.apply(self.write(text, name), **options)

    def faults(self, text, name="config.yaml", **options):
        with pytest.raises(InputError) as refusal:
            self.apply(text, name, **options)
        return refusal.value.faults

    def fault(self, text, name="config.yaml", **options):
        """The only one."""
        [fault] = self.faults(text, name, **options)
        return fault

    def item(self, section, key):
        return next(each for each in self.book.config.export().root[section] if each["id"] == key)

    def exported(self):
        self.book.config.export(to := io.StringIO())
        return to.getvalue()


@pytest.fixture
def config(book, files):
    return Configuring(book, files)
