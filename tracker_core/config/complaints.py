"""Validation whose failures name the field, the value and the rule."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from tracker_core.config.model import TrackerConfig
from tracker_core.errors import ConfigError, shown

_MOST_COMPLAINTS = 5
_GRID_KINDS = ("cartesian", "polar", "range-doppler")


def parse_config(settings: object) -> TrackerConfig:
    """Like `TrackerConfig.model_validate`, but raises ConfigError with a message for users."""
    try:
        return TrackerConfig.model_validate(settings)
    except ValidationError as error:
        faults = error.errors(include_url=False)
        # A faulty item also makes its list look too short.
        causes = [fault for fault in faults if fault["type"] != "too_short"] or faults
        raise ConfigError("; ".join(map(_complaint, causes[:_MOST_COMPLAINTS]))) from None


def _complaint(fault: Mapping[str, Any]) -> str:
    field, value = _field_name(fault["loc"]), fault["input"]
    rule = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    match fault["type"]:
        case "missing":
            return f"{field}: missing, and it has no default"
        case "union_tag_not_found":
            return f"{field}.kind: missing; it must be one of {', '.join(_GRID_KINDS)}"
        case "union_tag_invalid":
            return f"{field}.kind: {shown(value['kind'])} must be one of {', '.join(_GRID_KINDS)}"
        case "model_type" | "model_attributes_type":
            rule = "should be a map"
        case "tuple_type":
            rule = "should be an array"
        case "too_short" | "too_long":
            rule = rule.removeprefix("Tuple ").replace(" after validation", "")
        case "literal_error" if field == "amplitude.noise":
            rule = "should be 'auto', a number, or an array of [range, level] pairs"
        case "value_error" if isinstance(value, dict):
            return f"{field}: {rule}" if field else rule
    return f"{field or 'configuration'}: {shown(value)} {rule}"


def _field_name(location: tuple[int | str, ...]) -> str:
    name = ""
    for part in location:
        if isinstance(part, int):
            name += f"[{part}]"
        elif part not in _GRID_KINDS and not part.startswith("<"):  # the tags of unions
            name += f".{part}"
    return name.removeprefix(".")
