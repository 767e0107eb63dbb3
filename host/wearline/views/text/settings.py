"""Settings as TOML, for a user to paste or keep."""

import json
from collections.abc import Mapping
from typing import Any


def toml_lines(values: Mapping[str, Any]) -> list[str]:
    """Numbers, text and lists of them are spelt as in JSON."""
    return [f"{key} = {json.dumps(_short(value))}" for key, value in values.items()]


def _short(value: Any) -> Any:
    if isinstance(value, (list, tuple)):
        return [_short(each) for each in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e9 else float(f"{value:.6g}")
    return value
