"""Which hosts are this machine itself."""

import ipaddress
from contextlib import suppress


def loopback_address(host: str) -> str | None:
    """By its spelling alone: no name is looked up, since whoever owns one can point it here."""
    with suppress(ValueError):
        address = ipaddress.ip_address('127.0.0.1' if host == 'localhost' else host)
        return str(address) if address.is_loopback else None
    return None
