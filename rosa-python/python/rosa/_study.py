"""A study, and everything that can be done with one."""

import atexit
import copy
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from rosa import _keys, _rosa, _tables
from rosa._calls import Calls, Kept
from rosa._errors import RosaWarning, StudyError, warn
from rosa._function import Function
from rosa._identity import Identity, Parts, parts_of
from rosa._progress import Progress
from rosa._result import Result
from rosa._session import Session

StrPath: TypeAlias = str | os.PathLike[str]

MOST_THREADS = 1024
OWN_MODELS = ("formula", "builtin", "command", "umbridge")

atexit.register(_rosa.await_stopped_runs)


class Check(str):
    """The tables of `rosa check`, which a prompt or a notebook shows as they are."""

    def __repr__(self) -> str:
        return str(self).rstrip()


class Told(NamedTuple):
    """What became of a set of answers."""

    recorded: int
    """The answers that were new."""
    blank: int
    """The rows of a file that were passed over because an output's cell is empty."""
    unanswered: int
    """The calls that were asked for, and still have no answer."""


class Study:
    """Uncertain inputs, a model, and what counts as failure.

    `model` is one of these:

    - A function, which is called with the inputs and parameters that its arguments name. It returns
      one number, the output `y`, or a dict of outputs. With `vectorized` it gets arrays.
    - A formula of the inputs, or a `Command`, or a dict of the keys of `[model]`.
    - None, for `analyze`, for `ask` and `tell`, or if `outputs` is a dict of formulas.

    `inputs` gives each input's distribution: one of rosa's or of SciPy's, or a number.

    All other keywords are the keys of a study file. Those of `[event]`, and the common ones of
    `[model]` and `[sampling]`, need no table: `fails`, `above`, `below`, `outputs`, `define`,
    `on_crash`, `budget`, `seed`, `method`, `batch` and so on.

    `version` stands for the function in a journal, in place of its code and its values.
    """

    def __init__(
        self,
        model: Callable[..., Any] | str | Mapping[str, Any] | None = None,
        inputs: Mapping[str, object] | Sequence[Mapping[str, Any]] | None = None,
        *,
        fails: str | None = None,
        parameters: Mapping[str, float] | None = None,
        correlation: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        groups: Mapping[str, Sequence[str]] | None = None,
        vectorized: bool = False,
        version: str | None = None,
        **keys: Any,
    ) -> None:
        function = model if callable(model) else None
        if not callable(model):
            keys["model"] = {"formula": model} if isinstance(model, str) else model
        if inputs is not None and "input" in keys:
            raise StudyError("give `inputs` or `input`, not both")
        entries, laws = _keys.input_entries(keys.pop("input", {}) if inputs is None else inputs)
        named = {"parameters": parameters, "correlation": correlation, "groups": groups}
        arranged = _keys.arranged({"input": entries, **named, "fails": fails, **keys})
        self._start(_rosa.Study(_keys.to_json(arranged), laws), function, vectorized, version)

    @classmethod
    def from_file(
        cls,
        path: StrPath,
        model: Callable[..., Any] | None = None,
        *,
        vectorized: bool = False,
        version: str | None = None,
    ) -> Self:
        """Reads a study file, or the study in a `result.json`.

        A function can be the `model` of a study that states none.
        """
        if model is not None and not callable(model):
            raise StudyError(f"`model` must be a function here, but is {model!r:.60}")
        study = cls.__new__(cls)
        study._start(_rosa.Study.read(Path(path).absolute()), model, vectorized, version)
        return study

    def _start(
        self,
        core: _rosa.Study,
        function: Callable[..., Any] | None,
        vectorized: bool,
        version: str | None,
    ) -> None:
        self._core, self._version = core, version
        self._kept: tuple[Parts, Kept] | None = None
        self._function, self._vectorized = function, vectorized
        model = self.to_dict().get("model", {})
        if function is None:
            return
        stated = [key for key in OWN_MODELS if key in model]
        stated += ["outputs"] if isinstance(model.get("outputs"), dict) else []
        if stated:
            raise StudyError(f"the study has two models: the function, and its `{stated[0]}`")
        self._bound(core, function)

    def _bound(self, core: _rosa.Study, function: Callable[..., Any]) -> Function:
        keys = json.loads(core.json())
        return Function.bind(function, self._vectorized, keys, core.arguments(), core.outputs())

    @property
    def inputs(self) -> list[str]:
        """The inputs' names in order. An entry with `count` has one for each of its inputs."""
        arguments = self._core.arguments()
        return arguments[: len(arguments) - len(self.parameters)]

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value."""
        return dict(self.to_dict().get("parameters", {}))

    @property
    def outputs(self) -> list[str]:
        """The outputs' names."""
        return self._core.outputs()

    def to_dict(self) -> dict[str, Any]:
        """The study under the keys of a study file, as a result stores it."""
        keys: dict[str, Any] = json.loads(self._core.json())
        return keys

    def __repr__(self) -> str:
        keys, inputs = self.to_dict(), self.inputs
        names = ", ".join(inputs) if len(inputs) <= 8 else f"{len(inputs)} inputs"
        event = "".join(f", {key} {value}" for key, value in keys.get("event", {}).items())
        title = f" {keys['title']!r}" if "title" in keys else ""
        return f"<rosa.Study{title}: ({names}) -> ({', '.join(self.outputs)}){event}>"

    def __deepcopy__(self, _: object) -> Self:
        return copy.copy(self)

    def _variant(self, keywords: Mapping[str, Any]) -> _rosa.Study:
        keys = _keys.arranged(keywords)
        if "input" in keys or "correlation" in keys:
            raise StudyError("other inputs or correlations need a new rosa.Study")
        parameters = keys.get("parameters")
        for name in parameters if isinstance(parameters, Mapping) else ():
            if name not in self.parameters:
                near = _keys.suggestion(str(name), self.parameters)
                raise StudyError(f"`{name}` is not a parameter of the study.{near}")
        return self._core.merged(_keys.to_json(keys)) if keys else self._core

    @contextmanager
    def _calling(
        self, core: _rosa.Study, session: Session, executor: Any, progress: bool | None
    ) -> Iterator[Session]:
        """Completes a session for work that calls the model."""
        bar = Progress(core.budget(), progress)
        session.show, session.note = bar.show, bar.note
        try:
            if self._function is not None:
                with self._serving(core, session, self._function, _executor(executor), bar):
                    yield session
            elif executor is not None:
                raise StudyError(
                    "an executor serves a Python function. A formula runs on all threads, and a "
                    "command as many at once as its `jobs` say"
                )
            else:
                yield session
        finally:
            bar.close()

    @contextmanager
    def _serving(
        self,
        core: _rosa.Study,
        session: Session,
        function: Callable[..., Any],
        executor: Executor | None,
        bar: Progress,
    ) -> Iterator[None]:
        """Makes the function the session's model, and keeps its calls if the work is stopped."""
        bound, model = self._bound(core, function), json.loads(core.json()).get("model", {})
        counts_crashes = model.get("on_crash", model.get("on_failure", "stop")) != "stop"
        kept, self._kept = self._kept, None
        is_same = kept is not None and kept[0] == self._parts(bound)
        calls = Calls(
            bound, executor, counts_crashes, kept[1] if kept and is_same else {}, bar.advance
        )
        session.arguments, session.evaluate, identity = bound.columns, calls.evaluate, None
        session.outputs = bound.outputs if bound.is_named else None
        if session.folder is not None and self._version is None:
            identity = Identity(function, session.folder)
            session.identity = identity.text
        elif session.folder is not None:
            session.identity = f"version {self._version}"
        try:
            yield
        except BaseException as error:
            if calls.kept or executor is not None:
                self._kept = self._parts(bound), calls.kept
            if identity and identity.changed and "accept_change" in str(error):
                error.add_note(
                    f"What has changed: {', '.join(identity.changed[:10])}. To say yourself when "
                    "the function changes, give the study a `version` and use a new folder."
                )
            raise
        finally:
            if identity is not None and calls.answered:
                identity.record()
        if calls.crashes:
            message = (
                f"{len(calls.crashes)} calls raised an exception, and count as crashed. The first "
                f'was {calls.crashes[0]}. With on_crash="stop" its traceback is shown.'
            )
            session.warnings.append(RosaWarning("model-raised", message))

    def _parts(self, bound: Function) -> Parts:
        parts = parts_of(bound.function) if self._version is None else {}
        return {**parts, "columns": repr((bound.columns, bound.outputs))}

    def run(
        self,
        *,
        budget: float | None = None,
        seed: int | None = None,
        executor: Executor | None = None,
        out: StrPath | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        **keys: Any,
    ) -> Result:
        """Estimates the failure probability, and which inputs cause it.

        `budget`, `seed` and the `keys`, such as `method`, `analyses` and `parameters`, replace the
        study's for this run. The others do not change the result:

        - `executor` makes the calls: any of `concurrent.futures`, or a Dask client.
        - `out` is a folder for the result's files and for a journal, from which a run resumes.
        - `threads` are those of rosa's own work; by default one for each core.
        - `progress` forces the bar, or silences it and the notes.
        """
        core = self._variant({"budget": budget, "seed": seed, **keys})
        with self._calling(core, _session(out, threads), executor, progress) as session:
            outcome = core.run(session)
        return _concluded(outcome, session)

    def sweep(
        self,
        parameter: str,
        values: Iterable[float],
        *,
        executor: Executor | None = None,
        out: StrPath | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        **keys: Any,
    ) -> Result:
        """The failure probability at each of the `values` of a parameter, or of the `threshold`.

        The curve is the result's `sweep`. Keywords are those of `run`; `budget` caps all calls.
        With no model, each round raises `WaitingError`: `tell` what `ask(out, unanswered=True)`
        lists, and call this again.
        """
        core, points = self._variant(keys), _numbers("values", values)
        with self._calling(core, _session(out, threads), executor, progress) as session:
            outcome = core.sweep(session, parameter, points)
        return _concluded(outcome, session)

    def solve(
        self,
        parameter: str,
        between: Iterable[float],
        *,
        beta: float | None = None,
        probability: float | None = None,
        executor: Executor | None = None,
        out: StrPath | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        **keys: Any,
    ) -> Result:
        """The value of a parameter, `between` two ends, that gives this `beta` or `probability`.

        It is the result's `solution`, which is None unless the target is met exactly once. The
        other keywords are those of `run`.
        """
        core, ends = self._variant(keys), _numbers("between", between)
        if len(ends) != 2:
            raise StudyError(f"`between` has {len(ends)} numbers, but must be the two ends")
        with self._calling(core, _session(out, threads), executor, progress) as session:
            outcome = core.solve(session, parameter, ends, beta, probability)
        return _concluded(outcome, session)

    def check(self, **keys: Any) -> Check:
        """Checks every setting, shows the study as rosa understood it, and makes a trial call."""
        core = self._variant(keys)
        kept, self._kept = self._kept, None
        try:
            with self._calling(core, Session(), None, None) as session:
                tables, warnings = core.check(session)
        finally:
            self._kept = kept
        for warning in [*session.warnings, *(RosaWarning(*own) for own in warnings)]:
            warn(warning)
        return Check(tables)

    def analyze(
        self,
        data: Any,
        outputs: Any = None,
        *,
        method: Literal["kriging"] | None = None,
        output_column: str | None = None,
        sheet: str | None = None,
        out: StrPath | None = None,
        threads: int | None = None,
        **keys: Any,
    ) -> Result:
        """Analyses runs that are already made, and calls no model.

        `data` has a column for each input and output, and optionally `weight` and `group`. It is a
        DataFrame, a dict of arrays, or the path of a table. It can also be an array with the
        inputs' columns in order, beside an array of the `outputs`.

        With `method="kriging"` the answer is that of a surrogate, so the runs may be of any design.
        """
        if method not in (None, "kriging"):
            raise StudyError(f'`method` is {method!r}, but a table takes only "kriging", or none')
        kriging = method is not None
        core, session = self._variant(keys), _session(out, threads)
        if isinstance(data, str | os.PathLike):
            if outputs is not None:
                raise StudyError("a file holds its own outputs; `output_column` can name one")
            outcome = core.analyze_file(session, data, output_column, sheet, kriging)
            return _concluded(outcome, session, data)
        names = [output_column] if output_column else core.outputs()
        columns = _tables.named_columns(data)
        if columns is None and outputs is None:
            columns = _tables.by_position(data, self.inputs + names, "runs")
        elif columns is None:
            columns = _tables.by_position(data, self.inputs, "inputs")
        if outputs is not None:
            columns += _tables.named_columns(outputs) or _tables.by_position(
                outputs, names, "outputs"
            )
        numbers = _tables.numeric(columns, {*self.inputs, *names})
        return _concluded(core.analyze_columns(session, numbers, output_column, kriging), session)

    def ask(self, out: StrPath, *, unanswered: bool = False, **keys: Any) -> _tables.Table:
        """The calls that the run needs next, for a model that rosa cannot start.

        The table has a column `id` and the inputs. It has no row once the run is complete, and
        `run` with the same `out` and `keys` then gives the result. `unanswered` lists every call in
        the folder that has no answer, such as those of a sweep.
        """
        core = self._variant(keys)
        session = Session(Path(out), note=Progress(core.budget(), None).note)
        columns = _tables.from_buffer(*(core.unanswered if unanswered else core.ask)(session))
        identifier = next(iter(columns))
        return _tables.table({**columns, identifier: columns[identifier].astype(int)})

    def tell(
        self,
        data: Any,
        out: StrPath,
        *,
        output_column: str | None = None,
        sheet: str | None = None,
        **keys: Any,
    ) -> Told:
        """Records the outputs of calls that `ask` listed, in any order and in parts.

        `data` is a DataFrame, a dict of arrays or the path of a table, with a column `id` and one
        for each output. NaN marks a call that crashed, so leave out those that are not yet made.
        """
        core, session = self._variant(keys), Session(Path(out))
        if isinstance(data, str | os.PathLike):
            return Told(*core.tell(session, data, output_column, sheet))
        columns = _tables.named_columns(data)
        if columns is None:
            raise StudyError("the answers must be a DataFrame or a dict, with `id` and the outputs")
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "answers.csv")
            needed = {"id", *([output_column] if output_column else core.outputs())}
            _tables.write_csv(file, _tables.numeric(columns, needed))
            try:
                return Told(*core.tell(session, file, output_column, None))
            except StudyError as error:
                raise StudyError(str(error).replace(str(file), "the answers")) from None


def _session(out: StrPath | None, threads: int | None) -> Session:
    if threads is not None and threads not in range(1, MOST_THREADS + 1):
        raise StudyError(f"threads is {threads!r}, but must be from 1 to {MOST_THREADS}")
    # A function may change the working folder while it runs.
    return Session(None if out is None else Path(out).absolute(), threads and int(threads))


def _numbers(name: str, given: Iterable[float]) -> list[float]:
    try:
        return [float(number) for number in ([given] if isinstance(given, str) else given)]
    except (TypeError, ValueError):
        raise StudyError(f"`{name}` is {given!r:.60}, but must be a list of numbers") from None


def _executor(given: Any) -> Executor | None:
    if hasattr(given, "get_executor"):
        given = given.get_executor(pure=False)
    if given is not None and (isinstance(given, type) or not hasattr(given, "submit")):
        raise StudyError(
            f"`executor` is {given!r:.60}, but must be an executor such as ProcessPoolExecutor(4)"
        )
    executor: Executor | None = given
    return executor


def _concluded(outcome: _rosa.Outcome, session: Session, table: StrPath | None = None) -> Result:
    """The result, which is saved before a warning can be turned into an exception."""
    result = Result(outcome.report(), outcome)
    if session.folder is not None:
        outcome.save(session.folder, table)
    probability = getattr(result, "probability", None)
    if probability is not None and probability.value is None:
        message = "No failure was reached, so the probability has no `value`, only a bound, `high`."
        session.warnings.append(RosaWarning("no-failure", message))
    for warning in [*session.warnings, *result.warnings]:
        warn(warning)
    return result
