from datetime import UTC, datetime, timedelta


class Clock:
    """Stands still, but for a millisecond at each look, until a test moves it."""

    def __init__(self):
        self.now = datetime(2025, 12, 1, 12, tzinfo=UTC)

    def __call__(self):
        self.now += timedelta(milliseconds=1)
        return self.now

    def set(self, day):
        self.now = datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC)
