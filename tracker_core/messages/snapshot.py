"""The bytes of a snapshot.

A snapshot is the four bytes `FTSN`, the format's version as a little-endian uint32, and a zlib
stream of one msgpack map. Nothing is pickled. The map holds:

- `config`: the full configuration.
- `seq`, `time`, `warnings`, `started` and `estimates`: the latest report.
- `clock`: the last time step and, after a leap in time, the snapshot that undoes the leap.
- `watch`: the alarms, and the evidence for raising or ending each.
- `backlog` and `aliases`: the frames that a late frame may still precede, and the ids under which
  replayed tracks are reported.
- With one sensor, `sensor`, `filter` and `manager`: the pose and all that the sensor has learnt,
  the filter's posterior, and the tracks' ids and histories.
- With several, `scene`, `sources`, `members`, `platforms` and `last_id`: the posterior, each
  sensor's status and bias, what each has learnt, and their poses.

Extension type 1 is an array, packed as `[dtype, shape, bytes]` and little-endian. Type 2 is a
table, packed as a map from each field's name to its array. A field that a snapshot lacks is read as
zero, which lets a later release add fields. Those that it has retired are passed over.

Damage is detected, and an impossible value is refused by its name. A forged state can still pass,
so restore only snapshots that you trust.
"""

import struct
import zlib
from typing import Any

import msgpack
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tracker_core.errors import SnapshotError
from tracker_core.messages.migration import RETIRED, from_version_1

MAGIC = b"FTSN"
VERSION = 4
_HEADER = struct.Struct("<4sI")
_ARRAY, _RECORDS = 1, 2  # msgpack extension types


def encode(state: dict[str, Any]) -> bytes:
    """Pack plain values and NumPy arrays."""
    packed = _packed(state)
    # A large state is mostly floats, which would take long to gain little. Level 0 only checksums.
    return _HEADER.pack(MAGIC, VERSION) + zlib.compress(packed, 1 if len(packed) < 2**21 else 0)


def decode(snapshot: bytes) -> dict[str, Any]:
    """The inverse of `encode`, except that a structured array comes back as a map of its fields."""
    if len(snapshot) < _HEADER.size or snapshot[:4] != MAGIC:
        raise SnapshotError(f"not a snapshot: it must start with {MAGIC!r}")
    _, version = _HEADER.unpack_from(snapshot)
    if not 1 <= version <= VERSION:
        raise SnapshotError(
            f"snapshot version {version} is not one that this release reads (1 to {VERSION})"
        )
    try:
        state: dict[str, Any] = _unpacked(zlib.decompress(snapshot[_HEADER.size :]))
        state = from_version_1(state) if version == 1 else state
        seq, time = state["seq"], state["time"]
    except (zlib.error, ValueError, TypeError, LookupError, AttributeError) as error:
        raise SnapshotError(f"the snapshot is damaged: {error!r}") from None
    require(isinstance(seq, int) and seq >= 0, "seq", "must be a count")
    require(
        time is None or (isinstance(time, int | float) and np.isfinite(time)),
        "time",
        "must be finite",
    )
    return state


def frozen(state: dict[str, Any]) -> bytes:
    """A quick copy of a part of a state, which `thawed` reads as `decode` would give it."""
    return _packed(state)


def thawed(copy: bytes) -> dict[str, Any]:
    state: dict[str, Any] = _unpacked(copy)
    return state


def records_from(state: dict[str, Any], name: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    """The structured array that a decoded state holds by a name. Fields that it lacks are zero."""
    records = np.zeros(_length(state[name]), dtype)
    _fill(records, state[name], name)
    return records


def record_from(state: dict[str, Any], name: str, dtype: np.dtype[Any]) -> Any:
    """One record, which is stored as an array of one."""
    records = records_from(state, name, dtype)
    require(len(records) == 1, name, "must be one record")
    return records[0]


def one_for_each(
    bernoullis: int, state: dict[str, Any], name: str, dtype: np.dtype[Any]
) -> NDArray[Any]:
    records = records_from(state, name, dtype)
    require(len(records) == bernoullis, name, "must match the Bernoullis")
    return records


def require(holds: object, name: str, rule: str) -> None:
    if not holds:
        raise SnapshotError(f"the snapshot is impossible: {name} {rule}")


def require_between(name: str, values: ArrayLike, low: float, high: float) -> None:
    values = np.asarray(values)
    wrong = values[~((values >= low) & (values <= high))]
    require(not len(wrong), name, f"has {wrong[:1].tolist()}, outside {low:g} to {high:g}")


def _length(fields: Any) -> int:
    return _length(next(iter(fields.values()))) if isinstance(fields, dict) else len(fields)


def _fill(records: NDArray[Any], fields: dict[str, Any], path: str) -> None:
    for name, values in fields.items():
        if f"{path}.{name}" in RETIRED:
            continue
        require(name in (records.dtype.names or ()), f"{path}.{name}", "is no field")
        if isinstance(values, dict):
            _fill(records[name], values, f"{path}.{name}")
            continue
        require(values.shape == records[name].shape, f"{path}.{name}", "has the wrong shape")
        require(np.isfinite(values).all(), f"{path}.{name}", "must be finite")
        records[name] = values


def _packed(value: object) -> bytes:
    packed: bytes = msgpack.packb(value, default=_extension)
    return packed


def _unpacked(packed: bytes) -> Any:
    return msgpack.unpackb(packed, ext_hook=_from_extension)


def _extension(value: object) -> object:
    if isinstance(value, np.void):
        value = np.array([value])
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        raise TypeError(f"a snapshot cannot hold {type(value).__name__}")
    if value.dtype.names:
        return msgpack.ExtType(_RECORDS, _packed({name: value[name] for name in value.dtype.names}))
    little = value.astype(value.dtype.newbyteorder("<"), copy=False)
    return msgpack.ExtType(_ARRAY, _packed([little.dtype.str, little.shape, little.tobytes()]))


def _from_extension(code: int, payload: bytes) -> object:
    if code == _RECORDS:
        return _unpacked(payload)
    dtype, shape, data = _unpacked(payload)
    return np.frombuffer(data, dtype).reshape(shape).copy()
