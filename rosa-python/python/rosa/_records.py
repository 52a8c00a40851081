"""The parts of a result, as read-only objects with the keys of `result.json` as attributes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, overload

from rosa import _tables
from rosa._keys import suggestion

MOST_SHOWN = 12
"""The entries of a list that its `repr` shows."""
NAMING = ("input", "event", "code", "analysis")
"""The keys by which an entry of a list is looked up."""


def wrapped(value: Any) -> Any:
    """A part of `result.json` as an object."""
    if isinstance(value, dict):
        is_estimate = {"low", "high"} <= value.keys() and not isinstance(value["low"], dict)
        return Estimate(value) if is_estimate else Record(value)
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        return Records(value)
    return value


def _number(value: float) -> str:
    return f"{value:.4g}"


def _brief(value: Any) -> str:
    if isinstance(value, Estimate):
        return value._brief()
    if isinstance(value, Record):
        return "{...}"
    if isinstance(value, Records) or (isinstance(value, list) and len(value) > 3):
        return f"[{len(value)} entries]"
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, str) and len(value) > 60:
        return repr(value[:57] + "...")
    return _number(value) if isinstance(value, float) else repr(value)


class Record:
    """Keys of a result, each an attribute and an item.

    The table of an index also gives an input's entry by name: `table["load"].value`.
    """

    def __init__(self, keys: dict[str, Any]) -> None:
        self._keys = keys

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._keys:
            raise AttributeError(key if key.startswith("_") else self._missing(key))
        return wrapped(self._keys[key])

    def __getitem__(self, key: str) -> Any:
        entries = wrapped(self._keys.get("values"))
        if isinstance(entries, Records) and (key in entries.names() or key not in self._keys):
            return entries[key]
        if key not in self._keys:
            raise KeyError(self._missing(key))
        return wrapped(self._keys[key])

    def _missing(self, key: str) -> str:
        return f"there is no `{key}` here, only: {', '.join(self._keys) or 'nothing'}"

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._keys]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._keys == other._keys

    def keys(self) -> list[str]:
        """The keys, in the order of `result.json`."""
        return list(self._keys)

    def items(self) -> list[tuple[str, Any]]:
        """Each key with its value."""
        return [(key, wrapped(value)) for key, value in self._keys.items()]

    def to_frame(self) -> _tables.Table:
        """The entries of an index or of a design point, or else these keys as one row."""
        for key in ("values", "inputs", "points"):
            if isinstance(entries := wrapped(self._keys.get(key)), Records):
                return entries.to_frame()
        return Records([self._keys]).to_frame()

    def _shown(self) -> list[str]:
        said = [(key, value) for key, value in self.items() if self._keys[key] not in (None, [])]
        return [f"{key}={_brief(value)}" for key, value in said]

    def __repr__(self) -> str:
        entries = wrapped(self._keys.get("values"))
        if isinstance(entries, Records) and "title" in self._keys:
            return f"{self._keys['title']}: {entries!r}"
        return f"Record({', '.join(self._shown())})"


class Estimate(Record):
    """A value with its 95% confidence interval, and any further keys of its entry.

    Where no failure was reached, the probability has no `value`, and its `high` is an upper bound.
    """

    @property
    def value(self) -> float | None:
        """The estimate."""
        value: float | None = self._keys.get("value")
        return value

    @property
    def low(self) -> float:
        """The lower end of its interval."""
        return -math.inf if self._keys["low"] is None else float(self._keys["low"])

    @property
    def high(self) -> float:
        """The upper end of its interval."""
        return math.inf if self._keys["high"] is None else float(self._keys["high"])

    def __float__(self) -> float:
        if self.value is None:
            raise ValueError(f"there is {self._brief()}")
        return float(self.value)

    def _brief(self) -> str:
        """The value and its interval, to four digits."""
        interval = f"{_number(self.low)} to {_number(self.high)}"
        if self.value is None:
            return f"no estimate, only the bounds {interval}"
        return f"{_number(self.value)} ({interval})"

    def __repr__(self) -> str:
        name = next((f"{self._keys[key]}: " for key in NAMING[:1] if key in self._keys), "")
        return f"Estimate({name}{self._brief()})"


class Records(Sequence[Any]):
    """A list in a result. An entry is found by its place, or by its input or event."""

    def __init__(self, entries: list[dict[str, Any]]) -> None:
        self._entries = entries

    def _naming(self) -> str | None:
        return next((key for key in NAMING if self._entries and key in self._entries[0]), None)

    def names(self) -> list[str]:
        """What each entry is about, such as its input."""
        key = self._naming()
        return [entry[key] for entry in self._entries] if key else []

    @overload
    def __getitem__(self, key: int | str) -> Any: ...
    @overload
    def __getitem__(self, key: slice) -> "Records": ...
    def __getitem__(self, key: int | str | slice) -> Any:
        """A name that several entries share gives them all."""
        if not isinstance(key, str):
            return wrapped(self._entries[key])
        names, naming = self.names(), self._naming()
        found = [entry for entry in self._entries if naming and entry[naming] == key]
        if not found:
            raise KeyError(f"no entry is about `{key}`.{suggestion(key, names)}")
        return wrapped(found[0]) if len(set(names)) == len(names) else Records(found)

    def __len__(self) -> int:
        return len(self._entries)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Records | list) and list(self) == list(other)

    def columns(self) -> dict[str, list[Any]]:
        """Each key's values. An estimate `x` gives the columns `x`, `x_low` and `x_high`."""
        rows = [dict(cells(entry)) for entry in self._entries]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name, math.nan) for row in rows] for name in names}

    def to_frame(self) -> _tables.Table:
        """The `columns` as a DataFrame, with a row for each entry."""
        return _tables.table(self.columns(), self._naming())

    def __repr__(self) -> str:
        lines = [f"  {entry!r},\n" for entry in self[:MOST_SHOWN]]
        more = f"  ... and {len(self) - MOST_SHOWN} more\n" if len(self) > MOST_SHOWN else ""
        return f"[\n{''.join(lines)}{more}]" if lines else "[]"


def cells(entry: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The numbers and words of an entry, by flat names."""
    for key, value in entry.items():
        name = prefix if prefix and key == "value" else f"{prefix}_{key}" if prefix else key
        if isinstance(value, dict):
            yield from cells(value, name.removesuffix("_interval"))
        elif value is not None and not isinstance(value, list):
            yield name, value
