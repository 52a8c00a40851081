"""`analyze`, and `ask` and `tell`."""

import numpy as np
import pandas as pd
import pytest

import rosa
from support import NORMALS, numbers, plain


@pytest.fixture
def frame():
    draws = np.random.default_rng(0)
    frame = pd.DataFrame({"r": draws.normal(5, 0.8, 2000), "s": draws.normal(3, 0.6, 2000)})
    return frame.assign(y=frame.r - frame.s)


def test_every_form_of_a_table_gives_the_result_of_its_file(frame):
    study = rosa.Study(None, NORMALS, below=1, analyses=["target_sobol"])
    frame.to_csv("runs.csv", index=False)
    due = study.analyze("runs.csv")
    assert due.probability.value == pytest.approx((frame.y < 1).mean())
    for found in [
        study.analyze(frame[["y", "s", "r"]].assign(remark="text")),
        study.analyze(frame.rename(columns={"y": "gap"}), output_column="gap"),
        study.analyze(frame.convert_dtypes()),
        study.analyze(frame.to_dict("list")),
        study.analyze(frame.to_records(index=False)),
        study.analyze(frame.to_numpy()),
        study.analyze(frame[["r", "s"]].to_numpy(), frame.y.to_numpy()),
        study.analyze(frame[["r", "s"]], frame.y),
    ]:
        assert found.to_json() == due.to_json()


def test_a_wrong_table_is_a_clear_error(frame):
    study = rosa.Study(None, NORMALS, below=1)
    for data, words in [
        (frame.drop(columns="s"), "`s`"),
        (frame.assign(r="high"), "`r` must hold numbers"),
        (frame.to_numpy().T, r"shape \(3, 2000\)"),
        ({**frame.to_dict("list"), "y": [1.0]}, "`y`"),
    ]:
        with pytest.raises(rosa.StudyError, match=words):
            study.analyze(data)
    with pytest.raises(rosa.ModelError, match=r"on_(crash|failure)"):
        study.analyze(frame.assign(y=frame.y.mask(frame.r > 7)))


def test_ask_and_tell_give_the_result_of_the_function():
    settings = {"method": "cross-entropy", "budget": 1500, "fails": "y < -1"}
    study = plain(None, **settings)
    calls = study.ask("run")
    with pytest.raises(rosa.WaitingError):
        study.run(out="run")
    while len(calls):
        answers = calls.assign(y=calls.r - calls.s).iloc[::-1]
        assert study.tell(answers[:1].set_index("id"), "run").unanswered == len(calls) - 1
        assert set(study.ask("run", unanswered=True).id) == set(answers.id[1:])
        assert study.tell(answers, "run") == (len(calls) - 1, 0, 0)
        calls = study.ask("run")
    assert numbers(study.run(out="run")) == numbers(plain(**settings).run())


def test_ask_and_tell_give_the_sweep_of_the_function():
    study = plain(None, budget=60, fails="y < -1")
    while True:
        try:
            chart = study.sweep("threshold", [-1, 0], out="chart")
            break
        except rosa.WaitingError:
            calls = study.ask("chart", unanswered=True)
            assert study.tell(calls.assign(y=calls.r - calls.s), "chart").recorded > 0
    direct = plain(budget=60, fails="y < -1").sweep("threshold", [-1, 0])
    assert chart.to_dict()["sweep"] == direct.to_dict()["sweep"]


def test_answers_whose_inputs_are_not_those_asked_for_are_refused():
    study = plain(None)
    calls = study.ask("run")
    with pytest.raises(rosa.StudyError, match=r"the answers.*was asked for with r"):
        study.tell(calls.assign(y=1.0, r=np.sort(calls.r)), "run")
