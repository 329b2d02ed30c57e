"""The Device, Media and PTZ services of a simulated camera."""

from collections.abc import Callable
from urllib.parse import urlsplit
from xml.sax.saxutils import escape

from foa_ros.sim.onvif import descriptions
from foa_ros.sim.onvif.descriptions import CONFIGURATION, NODE, PROFILE
from foa_ros.sim.onvif.envelopes import NAMES, FaultError, Request, tag, tags
from foa_ros.sim.onvif.moves import MOVES
from foa_ros.sim.onvif.unit import Unit

# What may be asked without authentication.
OPEN = ('GetSystemDateAndTime', 'GetServices', 'GetCapabilities', 'GetServiceCapabilities')


class Services:
    def __init__(self, unit: Unit, url: str, profile: str, size: tuple[int, int]) -> None:
        self._unit, self._url, self._profile, self._size = unit, urlsplit(url), profile, size
        of_profile = 'ProfileToken', profile, 'NoProfile'
        # For an operation: the token that it takes, the one that exists, and the fault for another.
        self._tokens = {
            **dict.fromkeys(['GetProfile', 'GetStreamUri', 'GetStatus', *MOVES], of_profile),
            'GetNode': ('NodeToken', NODE, 'NoEntity'),
            'GetConfiguration': ('PTZConfigurationToken', CONFIGURATION, 'NoConfig'),
            'GetConfigurationOptions': ('ConfigurationToken', CONFIGURATION, 'NoConfig'),
        }

    @property
    def paths(self) -> dict[str, str]:
        """Of each service, by its prefix."""
        paths = {'tds': self._url.path or '/', 'trt': '/onvif/media'}
        return paths | ({'tptz': '/onvif/ptz'} if self._unit.quirks.has_ptz else {})

    def answer(self, request: Request, path: str, time: float, date: float) -> str:
        """The body of the reply. `time` is the motors', and `date` that of the camera's clock."""
        service, operation, content, _ = request
        known = self._questions(time, date).get(f'{service}:{operation}')
        is_move = service == 'tptz' and operation in MOVES
        is_lacking = operation == 'GetServices' and not self._unit.quirks.has_services
        if self.paths.get(service) != path or is_lacking or not (known or is_move):
            raise FaultError(f'{operation} is not supported here', 'ActionNotSupported')
        if operation in self._tokens:
            name, token, code = self._tokens[operation]
            if content.findtext(f'{service}:{name}', '', NAMES) != token:
                raise FaultError(f'no such {name}', 'InvalidArgVal', code)
        if is_move:
            MOVES[operation](self._unit, content, time)
        return tag(f'{service}:{operation}Response', known() if known else '')

    def _questions(self, time: float, date: float) -> dict[str, Callable[[], str]]:
        unit, say = self._unit, descriptions
        return {
            'tds:GetSystemDateAndTime': lambda: tag(
                'tds:SystemDateAndTime', say.date_and_time(date)
            ),
            'tds:GetDeviceInformation': self._information,
            'tds:GetCapabilities': self._capabilities,
            'tds:GetServices': self._services,
            'trt:GetProfiles': lambda: say.profile('trt:Profiles', self._profile, unit, self._size),
            'trt:GetProfile': lambda: say.profile('trt:Profile', self._profile, unit, self._size),
            'trt:GetStreamUri': self._stream,
            'tptz:GetServiceCapabilities': self._ptz_capabilities,
            'tptz:GetNodes': lambda: say.node('tptz:PTZNode', unit),
            'tptz:GetNode': lambda: say.node('tptz:PTZNode', unit),
            'tptz:GetConfigurations': lambda: say.configuration('tptz:PTZConfiguration', unit),
            'tptz:GetConfiguration': lambda: say.configuration('tptz:PTZConfiguration', unit),
            'tptz:GetConfigurationOptions': self._options,
            'tptz:GetStatus': lambda: tag('tptz:PTZStatus', say.status(unit, time, date)),
        }

    def _addresses(self) -> dict[str, str]:
        base = self._unit.quirks.address or f'http://{self._url.netloc}'
        return {service: escape(base + path) for service, path in self.paths.items()}

    def _information(self) -> str:
        return tags(
            'tds',
            Manufacturer='foa_ros',
            Model='simulated camera',
            FirmwareVersion='1',
            SerialNumber=escape(self._unit.mount.id),
            HardwareId='none',
        )

    def _capabilities(self) -> str:
        kinds = {'tds': 'Device', 'trt': 'Media', 'tptz': 'PTZ'}
        more = {'trt': tag('tt:StreamingCapabilities', tag('tt:RTP_RTSP_TCP', 'true'))}
        return tag(
            'tds:Capabilities',
            *(
                tag(f'tt:{kinds[service]}', tag('tt:XAddr', address), more.get(service, ''))
                for service, address in self._addresses().items()
            ),
        )

    def _services(self) -> str:
        version = tags('tt', Major=2, Minor=60)
        return ''.join(
            tag('tds:Service', tags('tds', Namespace=NAMES[name], XAddr=address, Version=version))
            for name, address in self._addresses().items()
        )

    def _stream(self) -> str:
        """Nothing serves it."""
        uri = f'rtsp://{self._url.netloc.rpartition(":")[0]}:554/{PROFILE}'
        lasts = tags('tt', InvalidAfterConnect='false', InvalidAfterReboot='false', Timeout='PT0S')
        return tag('trt:MediaUri', tag('tt:Uri', uri), lasts)

    def _ptz_capabilities(self) -> str:
        quirks = self._unit.quirks
        has = {
            'EFlip': quirks.e_flip,
            'Reverse': quirks.reverse,
            'MoveStatus': quirks.move_status != 'absent',
            'StatusPosition': quirks.position != 'none',
        }
        return tag('tptz:Capabilities', **{name: str(value).lower() for name, value in has.items()})

    def _options(self) -> str:
        timeouts = tags('tt', Min='PT1S', Max='PT180S')
        content = tags('tt', Spaces=descriptions.spaces(self._unit), PTZTimeout=timeouts)
        return tag('tptz:PTZConfigurationOptions', content)
