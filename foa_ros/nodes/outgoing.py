"""Build the plain messages that more than one node sends or reads."""

from array import array
from collections.abc import Mapping

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from foa_ros.model.arrays import Floats


def header(frame: str, stamp: int) -> Header:
    seconds, nanoseconds = divmod(stamp, 10**9)
    return Header(frame_id=frame, stamp=Time(sec=seconds, nanosec=nanoseconds))


def cloud(
    head: Header, positions: Floats, numbers: list[int], errors: list[float] | None = None
) -> PointCloud2:
    """Doubles, because a float has only half a metre left at UTM-sized coordinates."""
    columns = dict(zip('xyz', positions.T, strict=True)) | {'id': np.array(numbers, dtype='<u4')}
    if errors is not None:
        columns['error'] = np.array(errors, dtype='<f4')
    points = np.rec.fromarrays([*columns.values()], [(k, v.dtype) for k, v in columns.items()])
    datatypes = {'id': PointField.UINT32, 'error': PointField.FLOAT32}
    fields = [
        PointField(
            name=name, offset=place[1], datatype=datatypes.get(name, PointField.FLOAT64), count=1
        )
        for name, place in (points.dtype.fields or {}).items()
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
