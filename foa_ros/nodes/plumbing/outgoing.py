"""Build the plain messages that more than one node sends or reads."""

from array import array
from collections.abc import Mapping

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from foa_ros.messages.clouds import FIELD_TYPES, Columns, point_columns
from foa_ros.model.arrays import Floats

_DATATYPES = {kind: number for number, kind in FIELD_TYPES.items()}


def header(frame: str, stamp: int) -> Header:
    seconds, nanoseconds = divmod(stamp, 10**9)
    return Header(frame_id=frame, stamp=Time(sec=seconds, nanosec=nanoseconds))


def cloud(head: Header, positions: Floats, numbers: list[int]) -> PointCloud2:
    return cloud_of(head, point_columns(positions, numbers))


def cloud_of(head: Header, columns: Columns) -> PointCloud2:
    """A column of text becomes a field of so many bytes."""
    points = np.rec.fromarrays([*columns.values()], [(k, v.dtype) for k, v in columns.items()])
    fields = [
        PointField(
            name=name,
            offset=offset,
            datatype=_DATATYPES.get(kind.str[1:], PointField.UINT8),
            count=kind.itemsize if kind.kind == 'S' else 1,
        )
        for name, (kind, offset, *_) in (points.dtype.fields or {}).items()
    ]
    return PointCloud2(
        header=head,
        height=1,
        width=len(points),
        fields=fields,
        point_step=points.itemsize,
        row_step=points.nbytes,
        data=array('B', points.tobytes()),
        is_dense=True,
    )


def diagnostics(
    head: Header, name: str, level: bytes, message: str, values: Mapping[str, object]
) -> DiagnosticArray:
    pairs = [
        KeyValue(key=key, value=f'{value:.6g}' if isinstance(value, float) else str(value))
        for key, value in values.items()
    ]
    status = DiagnosticStatus(
        level=level, name=name, message=message, hardware_id='foa_ros', values=pairs
    )
    return DiagnosticArray(header=head, status=[status])
