"""SOAP 1.2 as a camera reads and writes it."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape

from foa_ros.files.extras import require

_OASIS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity'
NAMES = {
    'env': 'http://www.w3.org/2003/05/soap-envelope',
    'tt': 'http://www.onvif.org/ver10/schema',
    'ter': 'http://www.onvif.org/ver10/error',
    'tds': 'http://www.onvif.org/ver10/device/wsdl',
    'trt': 'http://www.onvif.org/ver10/media/wsdl',
    'tptz': 'http://www.onvif.org/ver20/ptz/wsdl',
    'wsse': f'{_OASIS}-secext-1.0.xsd',
    'wsu': f'{_OASIS}-utility-1.0.xsd',
}
_DECLARED = ' '.join(f'xmlns:{prefix}="{name}"' for prefix, name in NAMES.items())
_PREFIXES = {name: prefix for prefix, name in NAMES.items()}


class FaultError(Exception):
    """`codes` are ONVIF's subcodes, the outer one first."""

    def __init__(self, reason: str, *codes: str) -> None:
        super().__init__(reason)
        self.codes = codes
        self.is_senders = not codes[0].startswith('Action')

    @property
    def body(self) -> str:
        nested = ''
        for code in reversed(self.codes):
            nested = tag('env:Subcode', tag('env:Value', f'ter:{code}'), nested)
        side = tag('env:Value', 'env:Sender' if self.is_senders else 'env:Receiver')
        reason = f'<env:Text xml:lang="en">{escape(str(self))}</env:Text>'
        return tag('env:Fault', tag('env:Code', side, nested), tag('env:Reason', reason))


class Request(NamedTuple):
    service: str  # its prefix in `NAMES`
    operation: str
    content: Element
    token: Element | None


def parser_is_there() -> None:
    require('defusedxml', 'onvif')


def read_request(data: bytes) -> Request:
    try:
        root = require('defusedxml.ElementTree', 'onvif').fromstring(data, forbid_dtd=True)
    except (ParseError, ValueError, LookupError) as error:
        raise FaultError(f'not well-formed: {error}', 'WellFormed') from None
    if (content := root.find('env:Body/*', NAMES)) is None:
        raise FaultError('no SOAP 1.2 envelope with a body', 'Namespace')
    name, _, operation = content.tag.lstrip('{').rpartition('}')
    token = root.find('env:Header/wsse:Security/wsse:UsernameToken', NAMES)
    return Request(_PREFIXES.get(name, ''), operation, content, token)


def tag(name: str, *content: object, **attributes: object) -> str:
    """Nothing is escaped here."""
    listed = ''.join(f' {key}="{value}"' for key, value in attributes.items())
    return f'<{name}{listed}>{"".join(map(str, content))}</{name}>'


def tags(prefix: str, **contents: object) -> str:
    return ''.join(tag(f'{prefix}:{name}', content) for name, content in contents.items())


def envelope(body: str, doctype: str = '') -> bytes:
    whole = f'<env:Envelope {_DECLARED}><env:Body>{body}</env:Body></env:Envelope>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{doctype}{whole}'.encode()
