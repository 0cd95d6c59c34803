"""Names for channels that their file does not name, the same from one file to the next."""

from meterbook.domain.metering.channel import Direction


def channel_name(unit: str, direction: Direction, cumulative: bool, label: str = "") -> str:
    """Such as `kWh`, `kWh export` or `m3 register`. Net and import series share a name."""
    words = unit, "export" * (direction is Direction.EXPORT), "register" * cumulative, label
    return " ".join(word for word in words if word)
