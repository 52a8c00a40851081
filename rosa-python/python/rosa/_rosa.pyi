from collections.abc import Callable, Sequence
from os import PathLike
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from rosa._session import Session

__all__ = ["VERSION", "Law", "Outcome", "Report", "Study", "await_stopped_runs", "command"]

_Path: TypeAlias = str | PathLike[str]
_Table: TypeAlias = tuple[list[str], bytearray]

VERSION: str

def command(arguments: Sequence[str]) -> int: ...
def await_stopped_runs() -> None: ...

@final
class Law:
    def __new__(
        cls,
        support: tuple[float, float],
        tails: Callable[[list[float]], list[tuple[float, float]]],
        *,
        lower: float | None = None,
        upper: float | None = None,
        characteristic: float | None = None,
        fractile: float | None = None,
        maximum_of: float | None = None,
    ) -> Self: ...

@final
class Report:
    def __new__(cls, contents: bytes, path: _Path) -> Self: ...
    def json(self) -> str: ...
    def tables(self) -> str: ...
    def page(self) -> str: ...

@final
class Outcome:
    def report(self) -> Report: ...
    def sample(self) -> _Table: ...
    def save(self, folder: _Path, keep: _Path | None = None) -> None: ...

@final
class Study:
    def __new__(cls, keys: str, laws: Sequence[tuple[str, Law]]) -> Self: ...
    @staticmethod
    def read(path: _Path) -> Study: ...
    def merged(self, keys: str) -> Study: ...
    def json(self) -> str: ...
    def arguments(self) -> list[str]: ...
    def outputs(self) -> list[str]: ...
    def budget(self) -> int: ...
    def run(self, session: Session) -> Outcome: ...
    def check(self, session: Session) -> tuple[str, list[list[str]]]: ...
    def analyze_file(
        self,
        session: Session,
        path: _Path,
        output_column: str | None,
        sheet: str | None,
        kriging: bool,
    ) -> Outcome: ...
    def analyze_columns(
        self,
        session: Session,
        columns: Sequence[tuple[str, NDArray[np.float64]]],
        output_column: str | None,
        kriging: bool,
    ) -> Outcome: ...
    def sweep(self, session: Session, parameter: str, values: Sequence[float]) -> Outcome: ...
    def solve(
        self,
        session: Session,
        parameter: str,
        between: Sequence[float],
        beta: float | None,
        probability: float | None,
    ) -> Outcome: ...
    def ask(self, session: Session) -> _Table: ...
    def unanswered(self, session: Session) -> _Table: ...
    def tell(
        self, session: Session, path: _Path, output_column: str | None, sheet: str | None
    ) -> tuple[int, int, int]: ...
