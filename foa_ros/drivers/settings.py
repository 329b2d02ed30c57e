"""The parameters of `onvif_node`."""

from dataclasses import dataclass

from foa_ros.model.settings import Settings, text


@dataclass(frozen=True)
class OnvifSettings(Settings):
    site: str = text('', 'Path of a site file. Each of its cameras that has `onvif` is driven.')
