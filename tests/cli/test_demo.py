import importlib.util

import pytest

from tests.helpers import read_rows, run, run_json


@pytest.mark.skipif(not importlib.util.find_spec("seglearn"), reason="needs the demo extra")
def test_the_demo_recognises_unseen_people_and_can_run_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = run_json("demo")
    assert len(found["archive"]["recordings"]) == 140
    assert found["evaluation"]["cv"] == "subject"
    assert found["evaluation"]["macro_f1"] > 0.9  # MiniRocket's score
    assert len({row["recording"] for row in read_rows("fastsax-demo/results/bouts.csv")}) == 140
    assert "Confusion matrix" in (tmp_path / "fastsax-demo/report.html").read_text("utf-8")
    again = run("demo")
    assert again.exit_code == 0
    assert "fastsax predict" in again.stdout
    assert "fastsax run" in again.stdout
