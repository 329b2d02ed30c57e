"""What a camera says of itself: its services, its profiles and its make."""

import re
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from foa_ros.drivers.onvif.errors import CameraError, FaultError, LoginError
from foa_ros.drivers.onvif.ptz import Ptz
from foa_ros.drivers.onvif.soap import DEVICE, MEDIA, MEDIA2, PTZ, Soap
from foa_ros.model.onvif import Onvif

_MAKE = ('Manufacturer', 'Model', 'FirmwareVersion')
_RTSP = (
    '<m:StreamSetup><tt:Stream>RTP-Unicast</tt:Stream>'
    '<tt:Transport><tt:Protocol>RTSP</tt:Protocol></tt:Transport></m:StreamSetup>'
)


class Profile(NamedTuple):
    """Its texts are the camera's own: show them only through `Camera.safe`."""

    token: str
    name: str
    image_size: tuple[int, int] | None
    ptz: Element | None  # its PTZ configuration, without which it cannot be steered


class Camera:
    """For one thread. Nothing is sent before the first call, and each may raise a `CameraError`."""

    def __init__(self, onvif: Onvif) -> None:
        self._onvif, self.soap = onvif, Soap(onvif)
        self.safe, self.close = self.soap.safe, self.soap.close
        self._other_port: int | None = None  # that it names for a service, on the same host

    def make(self) -> tuple[str, ...]:
        """The manufacturer, the model and the firmware."""
        content = self.soap.call(DEVICE, 'GetDeviceInformation').content
        return tuple(self.safe(content.findtext(name, '')) for name in _MAKE)

    def profiles(self) -> list[Profile]:
        self._find_services()
        try:
            if MEDIA in self.soap.paths:
                content = self.soap.call(MEDIA, 'GetProfiles').content
            else:
                content = self.soap.call(MEDIA2, 'GetProfiles', '<m:Type>All</m:Type>').content
        except LoginError:  # the service is there
            raise
        except CameraError as error:
            if self._other_port and not self._onvif.service_port:
                advice = 'if its services are on the port it names, set service_port: '
                raise type(error)(f'{error}; {advice}{self._other_port}') from None
            raise
        return [_profile(element) for element in content.findall('Profiles')]

    def profile(self) -> Profile:
        """The one that the site names, or else the first that can be steered."""
        wanted, steered = self._onvif.profile, [p for p in self.profiles() if p.ptz is not None]
        if not steered or PTZ not in self.soap.paths:
            raise CameraError('it cannot be steered: it has no PTZ service, or no profile with PTZ')
        for profile in steered:
            if wanted in (None, profile.token):
                return profile
        tokens = self.safe(', '.join(profile.token for profile in steered))
        raise CameraError(f'it has no profile {wanted!r} with PTZ; choose from: {tokens}')

    def ptz(self, profile: Profile) -> Ptz:
        assert profile.ptz is not None
        return Ptz(self.soap, profile.token, profile.ptz)

    def stream(self, profile: Profile) -> str:
        """The address of its video, as the camera names it, without a login. It is not opened."""
        token = f'<m:ProfileToken>{escape(profile.token)}</m:ProfileToken>'
        if MEDIA in self.soap.paths:
            answer = self.soap.call(MEDIA, 'GetStreamUri', _RTSP + token)
        else:
            answer = self.soap.call(MEDIA2, 'GetStreamUri', f'<m:Protocol>RTSP</m:Protocol>{token}')
        return re.sub('//[^/]*@', '//', self.safe(answer.content.findtext('.//Uri', ''), 300))

    def _find_services(self) -> None:
        """Of an address only the path counts: behind NAT the rest is false, and it could be any."""
        addresses, self._other_port = self._addresses(), None
        self.soap.paths = {DEVICE: self.soap.paths[DEVICE]}
        for service in addresses.keys() & {MEDIA, MEDIA2, PTZ}:
            with suppress(ValueError):
                address = urlsplit(addresses[service].strip())
                if addresses[service] and re.fullmatch('(/[!-~]{0,500})?', address.path):
                    self.soap.paths[service] = '/' + address.path.lstrip('/')
                if address.hostname == urlsplit(self._onvif.url).hostname:
                    self._other_port = address.port if address.port != self.soap.port else None
        if not self.soap.paths.keys() & {MEDIA, MEDIA2}:
            raise CameraError('it names no media service')

    def _addresses(self) -> dict[str, str]:
        with suppress(FaultError):  # the oldest cameras know only the second call
            without = '<m:IncludeCapability>false</m:IncludeCapability>'
            services = self.soap.call(DEVICE, 'GetServices', without).content.findall('Service')
            found = {s.findtext('Namespace', '').strip(): s.findtext('XAddr', '') for s in services}
            if PTZ in found:
                return found
        try:
            content, *_ = self.soap.call(DEVICE, 'GetCapabilities', '<m:Category>All</m:Category>')
        except FaultError as error:
            raise FaultError(f'{error}: check the port and the path of the url') from None
        names = {MEDIA: 'Media', PTZ: 'PTZ'}
        return {key: content.findtext(f'*/{name}/XAddr', '') for key, name in names.items()}


def _profile(element: Element) -> Profile:
    sides = [element.findtext(f'.//Resolution/{side}', '').strip() for side in ('Width', 'Height')]
    is_size = all(re.fullmatch('[1-9][0-9]{0,4}', side) for side in sides)
    ptz = [*element.findall('PTZConfiguration'), *element.findall('Configurations/PTZ'), None][0]
    size = (int(sides[0]), int(sides[1])) if is_size else None
    return Profile(element.get('token', ''), element.findtext('Name', ''), size, ptz)
