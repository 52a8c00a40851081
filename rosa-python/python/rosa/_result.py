"""The result of a study."""

import html
import json
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rosa import _plots, _rosa, _tables
from rosa._errors import RosaWarning, StudyError
from rosa._progress import notebook
from rosa._records import Estimate, Record, Records, cells, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FRAME_HEIGHT = 700
"""Of the page in a notebook, in pixels."""
OPTIONAL = (
    *("certification", "failures", "form", "kriging", "pli", "robustness"),
    *("solution", "sweep", "title"),
)
"""The keys that are None in a result that lacks them."""


class Result:
    """What a run found. Each key of `result.json` is an attribute.

    `print(result)` gives the command's tables, and a notebook shows the report.
    """

    def __init__(self, report: _rosa.Report, outcome: _rosa.Outcome | None = None) -> None:
        """For rosa's own use: a result comes from a `Study`, or from `from_file`."""
        self._report, self._outcome = report, outcome
        self._keys: dict[str, Any] = json.loads(report.json())

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a `result.json`, or the one in an output folder."""
        file = Path(path, "result.json") if Path(path).is_dir() else Path(path)
        try:
            return cls(_rosa.Report(file.read_bytes(), file))
        except OSError as error:
            raise StudyError(f"cannot read {file}: {error.strerror}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds what `result.json` does, and not the sample."""
        return _unpickled, (self.to_json(),)

    def _estimate(self, keys: dict[str, Any] | None, what: str) -> Estimate:
        if keys is None:
            raise AttributeError(f"this result has no {what}")
        return Estimate({"value": None, "low": None, "high": None, **keys})

    @property
    def probability(self) -> Estimate:
        """The failure probability. If no failure was reached it has no `value`, only a `high`."""
        return self._estimate(self._keys.get("probability"), "probability")

    @property
    def beta(self) -> Estimate:
        """The generalised reliability index."""
        return self._estimate((self._keys.get("probability") or {}).get("beta"), "beta")

    @property
    def calls(self) -> Record:
        """The model calls: their `total`, those of the `stages`, and those that `crashed`."""
        return Record(self._keys["calls"])

    @property
    def indices(self) -> dict[str, Record]:
        """Each index's table, as in `result.indices["target_shapley"]["load"].value`."""
        return {key: Record(table) for key, table in self._keys["indices"].items()}

    @property
    def components(self) -> Records:
        """Each comparison of a system's `fails`, with its share of the failures."""
        return Records(self._keys.get("components", []))

    @property
    def design_points(self) -> Records:
        """The design point of each failure region, the likeliest first."""
        return Records(self._keys.get("design_points", []))

    @property
    def derivatives(self) -> Records:
        """The derivative of the reliability index by each parameter of each distribution."""
        return Records(self._keys.get("derivatives", []))

    @property
    def warnings(self) -> list[RosaWarning]:
        """What the intervals cannot show. The run has issued each as a Python warning."""
        return [RosaWarning(own["code"], own["message"]) for own in self._keys["warnings"]]

    def __getattr__(self, key: str) -> Any:
        if (
            not key.startswith("_")
            and (key in self._keys or key in OPTIONAL)
            and key != "probability"
        ):
            return wrapped(self._keys.get(key))
        raise AttributeError(f"this result has no `{key}`")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._keys})

    def summary(self) -> _tables.Table:
        """A row for each input or group: each index with its interval, and the likeliest design
        point's `design_value`, `alpha` and `partial_factor`.

        A sweep or a solve has a row for each value of its parameter instead.
        """
        if self.sweep is not None:
            columns = Records(self._keys["sweep"]["points"]).columns()
            name = self.sweep.parameter if self.sweep.parameter not in columns else "at"
            return _tables.table({name: columns.pop("at"), **columns}, name)
        rows: dict[str, dict[str, Any]] = {}
        for key, table in self._keys["indices"].items():
            for entry in table["values"]:
                estimate = {end: entry[end] for end in ("value", "low", "high")}
                rows.setdefault(entry["input"], {}).update(cells(estimate, key))
        is_grouped = bool(rows)
        for point in self._keys.get("design_points", [])[:1]:
            for entry in point["inputs"]:
                if entry["input"] in rows or not is_grouped:
                    own = {key: entry.get(key) for key in ("alpha", "partial_factor")}
                    own = {"design_value": entry["value"], **own}
                    rows.setdefault(entry["input"], {}).update(cells(own))
        rows = rows or {entry["name"]: {} for entry in self._keys["study"]["input"]}
        names = dict.fromkeys(name for row in rows.values() for name in row)
        columns = {name: [row.get(name, math.nan) for row in rows.values()] for name in names}
        return _tables.table({"input": list(rows), **columns}, "input")

    def samples(self) -> _tables.Table:
        """The weighted sample, as in `samples.csv`. `Study.analyze` reads it."""
        if self._outcome is None:
            raise StudyError(
                "this result holds no sample. Its run wrote one to samples.csv in `out`"
            )
        return _tables.table(_tables.from_buffer(*self._outcome.sample()))

    def plot(
        self, kind: str | None = None, *, input: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draws a figure with matplotlib, and gives its axes.

        `kind` is the key of an index, `probability`, `components`, `design_points`, `pli`,
        `robustness`, `failures` or `sweep`. For `pli` and `failures`, `input` picks one input.
        """
        return _plots.plot(self._keys, kind, input, ax)

    def to_dict(self) -> dict[str, Any]:
        """What `result.json` holds."""
        keys: dict[str, Any] = json.loads(self.to_json())
        return keys

    def to_json(self) -> str:
        """The text of `result.json`."""
        return self._report.json()

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """The report, as one page that needs no other file. It is also saved, given a `path`."""
        page = self._report.page()
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes the files of an output folder, as `out` does."""
        if self._outcome is not None:
            self._outcome.save(folder)
            return
        Path(folder).mkdir(parents=True, exist_ok=True)
        Path(folder, "result.json").write_bytes(self.to_json().encode())
        self.to_html(Path(folder, "report.html"))

    def show(self) -> None:
        """Shows the report in a notebook, and prints the tables anywhere else."""
        if display := notebook():
            display.display(self)
        else:
            print(self)

    def _repr_html_(self) -> str:
        """In a frame, so that neither the page's style nor the notebook's reaches the other."""
        style = f"width: 100%; height: {FRAME_HEIGHT}px; border: 0; resize: vertical"
        page = html.escape(self.to_html())
        return f'<iframe title="Report" sandbox style="{style}" srcdoc="{page}"></iframe>'

    def __str__(self) -> str:
        warnings = "".join(f"\n\nwarning {warning}" for warning in self.warnings)
        return self._report.tables().rstrip() + warnings

    def __repr__(self) -> str:
        parts = [f"{key} {getattr(self, key)._brief()}" for key in _HEADLINES if self._has(key)]
        if self.sweep is not None:
            parts.append(f"{len(self.sweep.points)} values of {self.sweep.parameter}")
        parts.append(f"{self.calls.total:,} calls")
        parts += [f"warning {warning.code}" for warning in self.warnings]
        return f"<rosa.Result: {', '.join(parts)}>"

    def _has(self, key: str) -> bool:
        return getattr(self, key, None) is not None


_HEADLINES = ("solution", "probability", "beta")


def _unpickled(text: str) -> Result:
    return Result(_rosa.Report(text.encode(), "the pickle"))
