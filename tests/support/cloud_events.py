"""The made-up telephone company's calls, as CloudEvents."""


def event(key="1", minutes=10, **more):
    return {
        "specversion": "1.0",
        "source": "switch",
        "id": key,
        "type": "voice",
        "subject": "A1",
        "time": "2025-03-10T10:00:00Z",
        "data": {"minutes": minutes},
    } | more
