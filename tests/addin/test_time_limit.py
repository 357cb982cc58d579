"""A formula that would keep the spreadsheet waiting is stopped, with the reason."""

import sys
import threading
import time
from dataclasses import replace

import pytest

import svpricer as sv
from svpricer.numerics.threads import threaded_map
from svpricer_addin.functions import time_limit, why
from svpricer_addin.functions.registry import FUNCTIONS, call
from svpricer_addin.workers.process import Worker
from tests.support.surfaces import HESTON

ENDLESS = [str(HESTON), 100, 100, 30, 0, 0, "call", "price", 10_000_000, 0, 400]


@pytest.fixture
def limit(monkeypatch):
    monkeypatch.setattr(time_limit, "_watch", None)

    def enforce(setting):
        monkeypatch.setenv(time_limit.SETTING, setting)
        time_limit.enforce()

    return enforce


def reason_of(function, values):
    return function.evaluate(values).reason_at(0, 0)


def test_a_slow_formula_is_stopped_and_later_ones_are_right(limit):
    limit("0,3")
    assert call("SV_MC", ENDLESS) == [["#NUM!"]]
    formula = f"=SV_MC({','.join('A1' for _ in ENDLESS)})"
    assert "stopped after 0.3 s, since that is the time limit" in why.explain(formula, "#NUM!", 0, 0, ENDLESS)
    limit("100")
    ((price,),) = call("SV_MC", [*ENDLESS[:3], 1, *ENDLESS[4:8], 20_000])
    assert price == pytest.approx(sv.price(HESTON, sv.Market(100), 100, 1), abs=0.1)


def test_calcs_worker_keeps_to_the_limit(monkeypatch):
    monkeypatch.setenv(time_limit.SETTING, "0.3")
    worker = Worker(sys.executable, "svpricer_addin.calc.worker")
    for call_of in (["SV_MC", ENDLESS], ["SV_ERRORS", []]):
        worker.send({"do": "call", "arguments": call_of})
    stopped, listed = (worker.receive()["value"] for _ in range(2))
    worker.stop()
    assert stopped == [["#NUM!"]] and listed[1][2].startswith("It was stopped after 0.3 s")


def test_the_rest_of_a_slow_column_is_given_less_time(limit, monkeypatch):
    monkeypatch.setattr(time_limit, "_SAME_RECALCULATION", 1e9)
    limit("0.3")
    reason_of(FUNCTIONS["SV_MC"], ENDLESS)
    assert "after 0.01 s, since another SV_MC had just" in reason_of(FUNCTIONS["SV_MC"], ENDLESS)


def test_time_spent_importing_does_not_count(limit, tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time\nfor _ in range(150): time.sleep(0.01)\nROWS = 7")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    limit("1")
    assert time_limit.within_limit("F", lambda values: __import__("slow_to_load").ROWS, []) == 7
    del sys.modules["slow_to_load"]


def test_a_function_that_catches_every_fault_is_stopped_too(limit):
    def stubborn(values):
        while True:
            try:
                time.sleep(0.01)
            except Exception:
                continue

    limit("0.1")
    assert time_limit.SETTING in reason_of(replace(FUNCTIONS["SV_ERRORS"], run=stubborn), [])


def test_work_on_a_pool_of_threads_is_dropped_and_no_thread_is_left(limit, monkeypatch):
    def endless(item):
        while True:
            time.sleep(0.001)

    def on_a_pool(values):
        return threaded_map(endless, range(50_000))  # the time is up before they have all been handed over

    monkeypatch.setenv("SVPRICER_THREADS", "3")
    limit("0.01")
    before = set(threading.enumerate())
    assert time_limit.STOPPED in reason_of(replace(FUNCTIONS["SV_ERRORS"], run=on_a_pool), [])
    assert set(threading.enumerate()) <= before


def test_work_is_dropped_if_the_caller_is_stopped_while_it_hands_the_work_over(monkeypatch):
    class Interrupted(list):
        def __iter__(self):
            yield from range(2000)
            raise KeyboardInterrupt

    def slow(item):
        begun.append(item)
        time.sleep(0.02)

    begun = []
    monkeypatch.setenv("SVPRICER_THREADS", "2")
    with pytest.raises(KeyboardInterrupt):
        threaded_map(slow, Interrupted(range(2000)))
    assert len(begun) < 2000


@pytest.mark.parametrize(("setting", "seconds"), [("0", None), ("", 30), ("soon", 30), (" 120 ", 120)])
def test_the_setting(limit, setting, seconds):
    limit(setting)
    assert getattr(time_limit._watch, "_seconds", None) == seconds
