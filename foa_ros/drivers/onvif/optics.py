"""What is known of a camera's lens at each zoom."""

import math
from functools import lru_cache

import numpy as np

from foa_ros.drivers.onvif.axes import clipped
from foa_ros.drivers.onvif.ptz import Range
from foa_ros.fleet.lens import Lens
from foa_ros.model.observations import Intrinsics
from foa_ros.model.site import Mount
from foa_ros.model.zoom import WIDEST_ZOOM, level_of

_SAME_ZOOM, _SAME_LEVEL = 0.005, 0.02


class Optics:
    """Between the rows of a table, the log of the focal length is taken to be linear in the zoom.

    `first_zoom` is that at which a lens without a table was found, and is believed.
    """

    def __init__(
        self,
        mount: Mount,
        size: tuple[int, int] | None,
        zoom_range: Range | None,
        first_zoom: float | None,
    ) -> None:
        assert mount.onvif
        self._mount, self._range, self._first = mount, zoom_range, first_zoom
        stated = mount.camera_info and mount.camera_info.size
        self._size, rows = mount.onvif.image_size or stated or size, mount.onvif.zoom_table
        self._is_guess = bool(mount.zoom and not rows)
        if mount.zoom and not rows:
            rows = (0.0, mount.zoom[1]), (1.0, mount.zoom[0])
        self._zooms = np.array([zoom for zoom, _ in rows or ()])
        self._levels = level_of(np.array([view for _, view in rows or ()]))
        self.lens_at = lru_cache(maxsize=1)(self._lens_at)

    def zoom_for(self, view: float) -> float | None:
        """The nearest that the site and the camera allow; None if it cannot be zoomed."""
        if not (self._mount.zoom and self._range):
            return None
        level = level_of(clipped(view, self._mount.zoom))
        return clipped(float(np.interp(level, self._levels, self._zooms)), self._range)

    def gives(self, view: float, zoom: float) -> bool:
        level = np.interp(zoom, self._zooms, self._levels)
        return bool(abs(level - level_of(min(view, WIDEST_ZOOM))) <= _SAME_LEVEL)

    def _lens_at(self, zoom: float | None) -> tuple[Intrinsics | None, str]:
        """The lens if it is known, and a warning if there is cause for one."""
        mount = self._mount
        if not len(self._zooms):
            return self._fixed(zoom)
        if zoom is None:
            return None, 'it reports no generic zoom, so its lens is unknown'
        if not self._zooms[0] - _SAME_ZOOM <= zoom <= self._zooms[-1] + _SAME_ZOOM:
            return None, 'its zoom is outside zoom_table_deg, so its lens is unknown'
        lens, warning = self._pinhole(float(np.interp(zoom, self._zooms, self._levels)))
        if mount.zoom and not self._range:
            return lens, 'it makes no absolute moves of its zoom, so it cannot have a zoom_deg'
        if lens and self._is_guess:
            return lens, 'without zoom_table_deg, its view between the two ends is a guess'
        return lens, warning

    def _fixed(self, zoom: float | None) -> tuple[Intrinsics | None, str]:
        stated, view = self._mount.camera_info, self._mount.field_of_view or math.inf
        if not stated and view > WIDEST_ZOOM:
            return None, ''  # its video driver may publish the lens
        if zoom is not None and self._first is not None and abs(zoom - self._first) > _SAME_ZOOM:
            return None, 'its zoom has been changed, so its lens is unknown without zoom_table_deg'
        if stated and stated.size != self._size:
            return None, 'its camera_info is for another size than image_size, and is not used'
        return (stated, '') if stated else self._pinhole(float(level_of(view)))

    def _pinhole(self, level: float) -> tuple[Intrinsics | None, str]:
        if not self._size:
            return None, 'it does not tell the size of its images: give image_size under `onvif`'
        return Lens(
            self._size, clipped(self._size[0] / 2 * math.exp(level), (1, 1e9))
        ).intrinsics, ''
