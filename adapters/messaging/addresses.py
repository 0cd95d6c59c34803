"""Which addresses a callback may lead to: public ones, and the networks that were allowed."""

import socket
from collections.abc import Iterable
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from meterbook.domain.errors import InputError

Address = IPv4Address | IPv6Address

_NAT64 = ip_network("64:ff9b::/96")
# Some versions of Python count these as global.
_SPECIAL = tuple(map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16")))
_GLOBAL_UNICAST = ip_network("2000::/3")


class AddressGuard:
    def __init__(self, networks: Iterable[str] = ()) -> None:
        try:
            self._allowed = [ip_network(e.strip(), strict=False) for e in networks if e.strip()]
        except ValueError as error:
            raise InputError(f"a callback network is written like 10.1.0.0/16: {error}") from None

    def refusal(self, address: Address) -> str | None:
        if isinstance(address, IPv6Address) and (address.ipv4_mapped or address in _NAT64):
            address = IPv4Address(int(address) & 0xFFFFFFFF)
        is_public = address.is_global and not address.is_multicast
        is_public &= not any(address in each for each in _SPECIAL)
        is_public &= address.version == 4 or address in _GLOBAL_UNICAST
        if is_public or any(address in each for each in self._allowed):
            return None
        return f"{address} is not a public address. METERBOOK_CALLBACK_NETWORKS can allow it."


def written_address(host: str) -> Address | None:
    """The address that a host's name stands for without a look-up, as 0x7f.1 does."""
    name = host.lower().removesuffix(".")
    if name == "localhost" or name.endswith(".localhost"):
        return IPv4Address("127.0.0.1")
    with suppress(ValueError):
        return ip_address(name)
    with suppress(OSError):
        return IPv4Address(socket.inet_aton(name))
    return None
