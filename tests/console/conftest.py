import re
import shutil
from datetime import date
from html import unescape

import pytest

from meterbook.entrypoints.demo.company import company_store
from support.web import client_for


@pytest.fixture(scope="session")
def made_company(tmp_path_factory):
    """The demo's company, whose last month is November 2025."""
    return company_store(tmp_path_factory.mktemp("company"), date(2025, 12, 10))


@pytest.fixture
def company(made_company, tmp_path):
    return shutil.copy(made_company, tmp_path / "company.db")


class Visitor:
    """A browser without scripts, which reads pages and sends their forms."""

    def __init__(self, client):
        self.client, self.book = client, client.book
        del client.headers["Authorization"]

    def sign_in(self, role="admin"):
        self.client.cookies.clear()
        self.open("/")
        return self.send("/sign-in", key=self.book.keys.create(role, role=role).secret)

    def open(self, path):
        self.page = self.client.get(path)
        return self.text

    def send(self, path, files=None, **fields):
        hidden = re.findall(r'<input type="hidden" name="([^"]*)" value="([^"]*)"', self.page.text)
        given = {unescape(name): unescape(text) for name, text in hidden} | fields
        self.page = self.client.post(
            path, data=given, files=files, headers={"Referer": str(self.page.url)}
        )
        return self.text

    @property
    def text(self):
        main = self.page.text.partition("<main")[2]
        return " ".join(unescape(re.sub("<[^>]*>", " ", f"<main{main}")).split())

    @property
    def links(self):
        return [unescape(each) for each in re.findall(r'<a [^>]*href="(/[^"#]*)', self.page.text)]


@pytest.fixture
def visitor(company, clock):
    clock.set("2025-12-10")
    with client_for(company, clock) as client:
        yield Visitor(client)


@pytest.fixture
def newcomer(web):
    """Signed in to a store with nothing in it."""
    found = Visitor(web)
    found.sign_in()
    return found
