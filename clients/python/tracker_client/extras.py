"""Libraries that only some formats need."""

import importlib
from typing import Any

from tracker_client.errors import FormatError


def load_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise FormatError(
            f"{purpose} needs {module.partition('.')[0]}; "
            f"install it with: pip install 'faintrack[{extra}]'"
        ) from None
