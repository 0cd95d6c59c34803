"""A small made-up utility, which a test configures by stating only what matters to it."""

import json
from datetime import date

CYCLE = ("D1-CMCS", "D1-CSPSR", "D1-PSPSR")
REGISTER = {"components": [{"channel": "kWh register", "type": "REGISTER"}]}
RECIPIENT = {
    "id": "CIS",
    "processing_methods": [
        {"role": "creation"},
        *(
            {"role": role, "online": "test", "batch": "CIS-OUT"}
            for role in ("usage", "correction", "error")
        ),
    ],
}


class Utility:
    def __init__(self, book, files):
        self.book, self.files, self.notices = book, files, []
        book.hooks.transport("test", self.notices.append)

    def apply(self, **sections):
        # JSON is YAML too.
        return self.book.config.apply([self.files.write("config.yaml", json.dumps(sections))])

    def set_up(self, rules=("standard",), *, point=None, subscription=None, device=None, **more):
        """The subscription S1 on the service point P1, which has the meter M1."""
        sections = {
            "measuring_component_types": [
                {"id": "REGISTER", "kind": "register", "unit": "kWh", "dials": 5},
                {"id": "INTERVAL", "kind": "interval", "unit": "kWh"},
            ],
            "service_providers": [RECIPIENT],
            "usage_groups": [{"id": "G1", "rules": list(rules)}],
            "devices": [{"id": "M1", **(device or {})}],
            "service_points": [{"id": "P1", "timezone": "UTC", "installs": "M1", **(point or {})}],
            "usage_subscriptions": [
                {"id": "S1", "service_points": "P1", "usage_groups": "G1", "recipient": "CIS"}
                | (subscription or {})
            ],
        }
        for name, items in more.items():
            given = {item["id"] for item in items}
            sections[name] = [
                *(each for each in sections.get(name, ()) if each["id"] not in given),
                *items,
            ]
        self.apply(**sections)
        return self

    def measure(self, *arguments, **options):
        return self.book.readings.import_(self.files.usage(*arguments, **options))

    def read(self, reads, meter="M1"):
        return self.book.readings.import_(self.files.reads(reads, meter=meter))

    def request(self, start="2025-01-01", end="2025-02-01", subscription="S1", **options):
        seeder = self.book.usage.request(subscription, start=start, end=end, **options)
        assert seeder.usage, seeder.reason
        return seeder.usage

    def run(self, *codes, on):
        return [self.book.batch.run(code, business_date=date.fromisoformat(on)) for code in codes][
            -1
        ]

    def periods(self, **filters):
        found = self.book.usage.list(**filters).usage
        return [(f"{each.start:%F}", f"{each.end:%F}", each.status) for each in found]

    def todos(self):
        return [(each.type, each.subject) for each in self.book.todos.list().todos]


def figures(usage):
    return {each.name: str(each.value) for each in usage.determinants}


def messages(usage):
    return " | ".join(each.message for each in usage.exceptions)
