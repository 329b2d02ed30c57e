"""Import what only some commands need, or say in one line how to get it."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ValueError(f"this needs {error.name}: pip install 'foa_ros[{extra}]'") from None
