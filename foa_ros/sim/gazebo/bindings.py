"""Find Gazebo's Python bindings, whose module names change with its releases."""

import importlib
from types import ModuleType

# Harmonic and Ionic, which speak one protocol; later releases have no number.
_VERSIONS = (('13', '10'), ('14', '11'), ('', ''))


def load_bindings() -> tuple[ModuleType, str]:
    """The transport module, and the name of the package of messages that goes with it."""
    reason = 'they are not installed'
    for transport, messages in _VERSIONS:
        try:
            importlib.import_module(f'gz.msgs{messages}.clock_pb2')
            return importlib.import_module(f'gz.transport{transport}'), f'gz.msgs{messages}'
        except ImportError as error:
            if not (isinstance(error, ModuleNotFoundError) and (error.name or '')[:2] == 'gz'):
                reason = str(error)
    raise ValueError(f"cannot import Gazebo's Python bindings, gz.transport and gz.msgs: {reason}")
