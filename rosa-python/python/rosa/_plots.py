"""A result's figures in matplotlib. Each draws numbers that the result holds."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rosa._errors import StudyError
from rosa._keys import Keys, suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 25
MOST_CURVES = 8
FAINT = 0.25


def plot(result: Keys, kind: str | None, input: str | None, ax: "Axes | None") -> "Axes":
    """Draws one figure, by default the first that the result has."""
    figures = _figures(result, input)
    if not figures:
        raise StudyError("this result has nothing to plot")
    kind = kind or next(iter(figures))
    if kind not in figures:
        skipped = [f" {own['reason']}" for own in result["skipped"] if own["analysis"] == kind]
        why = "".join(skipped) or suggestion(kind, figures)
        raise StudyError(f"this result has no `{kind}` to plot, only {', '.join(figures)}.{why}")
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    figures[kind](ax)
    return ax


def _figures(result: Keys, input: str | None) -> dict[str, Callable[["Axes"], None]]:
    def bound(draw: Callable[..., None], part: Any, *more: Any) -> Any:
        return part and (lambda ax: draw(ax, part, *more))

    probability = result.get("probability") or {}
    figures = {
        "sweep": bound(_sweep, result.get("sweep")),
        **{key: bound(_index, table) for key, table in result["indices"].items()},
        "probability": bound(_curve, probability.get("curve"), probability),
        "components": bound(_components, result.get("components")),
        "design_points": bound(_design_points, result.get("design_points")),
        "pli": bound(_pli, result.get("pli"), input),
        "robustness": bound(_robustness, result.get("robustness")),
        "failures": bound(_failures, result.get("failures"), input),
    }
    return {kind: draw for kind, draw in figures.items() if draw}


def _text(name: str) -> str:
    """A user's name, which matplotlib must not read as mathematics."""
    return name.replace("$", r"\$")


def _column(entries: Sequence[Keys], key: str) -> Any:
    return np.array([entry.get(key) for entry in entries], float)


def _bars(ax: "Axes", names: list[str], estimates: list[Keys], label: str) -> None:
    """The largest at the top, each with its confidence interval."""
    order = np.argsort(-abs(_column(estimates, "value")), kind="stable")[:MOST_BARS]
    value, low, high = (_column(estimates, key)[order] for key in ("value", "low", "high"))
    places = -np.arange(len(order))
    ax.barh(places, value, height=0.6)
    ax.hlines(places, low, high, color="black")
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_yticks(places, [_text(names[row]) for row in order])
    cut = f"; the {MOST_BARS} largest of {len(names)}" if len(names) > MOST_BARS else ""
    ax.set_xlabel(f"{label}, with 95% confidence intervals{cut}")


def _index(ax: "Axes", table: Keys) -> None:
    _bars(ax, [entry["input"] for entry in table["values"]], table["values"], "Index")
    ax.set_title(table["title"] + (", on the surrogate" if table.get("surrogate") else ""))


def _components(ax: "Axes", components: list[Keys]) -> None:
    shares = [component["share"] for component in components]
    _bars(ax, [component["event"] for component in components], shares, "Share")
    ax.set_title("Probability of each failure mode, given that the system fails")


def _design_points(ax: "Axes", points: list[Keys]) -> None:
    inputs = points[0]["inputs"]
    alphas = [own["alpha_interval"] for own in inputs]
    _bars(ax, [own["input"] for own in inputs], alphas, r"$\alpha$")
    which = "the design point" if len(points) == 1 else f"the likeliest of {len(points)} points"
    ax.set_title(f"Sensitivity factors at {which}")


def _robustness(ax: "Axes", robustness: Keys) -> None:
    # An input that is not varied has an index of exactly 0, which says nothing of it.
    values = [own for own in robustness["values"] if own["total"]["low"] or own["total"]["high"]]
    values = values or robustness["values"]
    _bars(ax, [own["input"] for own in values], [own["total"] for own in values], "Share")
    caveat = " (too few failures to rely on)" if robustness["thin"] else ""
    ax.set_title(f"Worst rise that goes if a distribution is right{caveat}")


def _band(ax: "Axes", at: Any, estimates: Sequence[Keys], **style: Any) -> None:
    (line,) = ax.plot(at, _column(estimates, "value"), **style)
    low, high = _column(estimates, "low"), _column(estimates, "high")
    ax.fill_between(at, low, high, color=line.get_color(), alpha=FAINT, linewidth=0)


def _curve(ax: "Axes", curve: list[Keys], probability: Keys) -> None:
    _band(ax, _column(curve, "threshold"), curve)
    for key in ("above", "below"):
        if probability.get(key) is not None:
            ax.axvline(probability[key], color="black", linewidth=0.6)
    ax.set(yscale="log", xlabel="Threshold", ylabel="Failure probability")


def _sweep(ax: "Axes", sweep: Keys) -> None:
    points = sorted(sweep["points"], key=lambda point: point["at"])
    _band(ax, _column(points, "at"), [point["probability"] for point in points], marker="o")
    ax.set(yscale="log", xlabel=_text(sweep["parameter"]), ylabel="Failure probability")


def _of_input(entries: list[Keys], input: str) -> list[Keys]:
    own = [entry for entry in entries if entry["input"] == input]
    if not own:
        names = [entry["input"] for entry in entries]
        raise StudyError(f"this figure has no input `{input}`.{suggestion(input, names)}")
    return own


def _pli(ax: "Axes", pli: Keys, input: str | None) -> None:
    """The leading inputs' means, or both moments of one input. Thin points are left out."""
    means = [curve for curve in pli["curves"] if curve["moment"] == "mean"]
    curves = [
        (curve, [point for point in curve["points"] if not point["thin"]])
        for curve in (means if input is None else _of_input(pli["curves"], input))
    ]
    curves.sort(key=lambda own: -max((abs(p["change"]["value"]) for p in own[1]), default=0))
    for curve, points in curves[:MOST_CURVES]:
        label = _text(f"{curve['moment']} of {curve['input']}")
        _band(ax, _column(points, "shift"), [point["perturbed"] for point in points], label=label)
    if pli["quantity"] == "probability":
        ax.set_yscale("log")
    unit = "" if input is None else "; of the standard deviation, as a share of it"
    ax.set_xlabel(f"Shift of the mean, in standard deviations{unit}")
    ax.set_ylabel(pli["quantity"].capitalize())
    ax.legend()


def _failures(ax: "Axes", failures: Keys, input: str | None) -> None:
    """The two leading inputs, or the histogram of one."""
    scatter = failures.get("scatter")
    if input is None and scatter:
        for key, label, color in (("typical", "All inputs", "0.7"), ("failed", "Failures", "C3")):
            points = np.reshape(scatter[key], (-1, 2))
            ax.scatter(points[:, 0], points[:, 1], s=8, color=color, label=label)
        ax.set(xlabel=_text(scatter["inputs"][0]), ylabel=_text(scatter["inputs"][1]))
    else:
        histograms = failures["histograms"]
        own = histograms[0] if input is None else _of_input(histograms, input)[0]
        edges = np.linspace(own["min"], own["max"], len(own["law"]) + 1)
        ax.stairs(own["law"], edges, fill=True, color="0.8", label="Its distribution")
        ax.stairs(own["given_failure"], edges, color="C3", label="Given failure")
        ax.set(xlabel=_text(own["input"]), ylabel="Probability of each bin")
    ax.legend()
