"""A macro as a job in Excel: our VBA, the server's steps and a real worker, on a workbook in memory."""

import os
import signal
import subprocess
import sys

import pytest
from pyopenvba.interpreter._intrinsics import INTRINSICS

from svpricer.numerics.threads import thread_count
from svpricer_addin.excel import polling
from svpricer_addin.macros.calibrate import CALIBRATE
from svpricer_addin.workers.jobs import CLOSED
from tests.support.memory_book import MemoryBook
from tests.support.vba_jobs import ExcelWithJobs
from tests.support.waiting import until

pytestmark = pytest.mark.xdist_group("jobs")
SLOW = "rbergomi"


@pytest.fixture(scope="module", autouse=True)
def _one_worker():
    yield
    polling.JOBS.stop()


@pytest.fixture
def book(templates):
    (book := MemoryBook(templates["calibration"])).set("sv_in_model", "merton")
    return book


@pytest.fixture
def excel(book):
    excel = ExcelWithJobs(book)
    excel.application.status_bar = "The user's own text"
    yield excel
    polling.cancel()


def cells(book):
    return [list(sheet.values) for sheet in book.workbook]


def is_as_before(excel):
    shown = excel.application.status_bar
    return shown == "The user's own text" and not (excel.timers or excel.keys or excel.commands.is_manual())


def start_slow_fit(excel, book):
    book.set("sv_in_model", SLOW)
    excel.click("calibrate")
    excel.let_time_pass(lambda: "serve" in excel.commands.steps)
    assert excel.application.status_bar.startswith("Calibrate: ") and "Esc" in excel.application.status_bar


def test_a_job_stores_its_results_and_leaves_excel_as_it_was(excel, book):
    excel.click("calibrate")
    excel.let_time_pass()
    assert book.get("sv_out_status")[0][0].startswith("OK: merton fitted")
    assert is_as_before(excel) and excel.messages == [] and excel.commands.steps.count("serve") == 2


def test_a_users_own_vba_waits_for_the_results(excel, book):
    excel.run('SvRunCommand "macro", "calibrate"', "0")
    assert book.get("sv_out_status")[0][0].startswith("OK: merton fitted") and is_as_before(excel)


@pytest.mark.parametrize("how", ["Esc", "Cancel"])
def test_cancelling_changes_nothing_and_a_second_click_is_turned_away(excel, book, how):
    start_slow_fit(excel, book)
    before = cells(book)
    excel.click("compare")
    assert "Another macro is still running" in excel.messages[0] and excel.timers == ["SvLookAtJob"]
    excel.press("{ESC}") if how == "Esc" else excel.run('SvRunCommand "cancel", ""', "0")
    assert cells(book) == before and is_as_before(excel) and len(excel.messages) == 1


def test_esc_first_ends_a_copy(excel, book):
    start_slow_fit(excel, book)
    excel.run('Range("A1").Copy', "0")
    excel.press("{ESC}")
    assert polling.JOBS.running and not excel.run("Application.CutCopyMode")


def test_a_worker_that_dies_is_reported_and_not_started_again(excel, book):
    start_slow_fit(excel, book)
    before = cells(book)
    os.kill(polling.JOBS.prepare()._process.pid, signal.SIGTERM)
    excel.let_time_pass()
    assert "workbook is unchanged" in excel.messages[0] and cells(book) == before and is_as_before(excel)


def test_a_server_that_dies_while_it_writes_leaves_calculation_on(excel):
    excel.commands.fails_at = "serve"
    excel.click("calibrate")
    excel.let_time_pass()
    assert "may be incomplete" in excel.messages[0] and is_as_before(excel)
    assert excel.commands.steps.count("serve") == excel.commands.steps.count("start_in_background") == 1


def test_closing_the_workbook_stops_its_job(excel, book):
    start_slow_fit(excel, book)
    book.name = None
    excel.let_time_pass()
    assert excel.messages == [CLOSED] and not polling.JOBS.running and is_as_before(excel)


def test_the_workbooks_own_refusal_reaches_the_status_cell(excel, book):
    book.workbook["Residuals"].auto_filter.ref = "A1:B2"
    excel.click("calibrate")
    excel.let_time_pass()
    assert book.get("sv_out_status")[0][0].startswith("Failed: The sheet Residuals is filtered")
    assert "is filtered" in excel.messages[0]


def test_a_failure_changes_the_sheet_in_front_only_for_vba_that_waits(excel, book):
    book.set("sv_in_model", "hestn")
    book.workbook.active = book.workbook["Quotes"]
    excel.click("calibrate")
    excel.let_time_pass()
    assert book.workbook.active.title == "Quotes" and "hestn" in excel.messages[0]
    excel.run('SvRunCommand "macro", "calibrate"', "0")
    assert book.workbook.active.title == "Calibration" and len(excel.messages) == 1


def test_a_cancel_interrupts_the_vba_that_waits(excel, book, monkeypatch):
    book.set("sv_in_model", SLOW)
    monkeypatch.setitem(INTRINSICS, "doevents", lambda *ignored: excel.press("{ESC}"))
    assert excel.run("On Error Resume Next", 'SvRunCommand "macro", "calibrate"', "Err.Number") == 18


def test_a_job_waits_while_no_workbook_is_active(excel, book):
    start_slow_fit(excel, book)
    polling.cancel()
    with book.calling():
        polling.start("calibrate", "")
    until(lambda: polling.look("200").startswith("waiting"))
    excel.application.active_book, excel.application._this_workbook = None, excel.application.active_book
    excel.commands.steps.clear()
    excel.app.interpreter.run(excel.timers.pop(), [])
    assert excel.commands.steps == ["look"] and excel.timers == ["SvLookAtJob"]


def test_a_macro_that_does_not_exist_is_named(excel):
    excel.run('SvRunCommand "macro", "callibrate"', "0")
    assert f"no macro callibrate; there are import_quotes, {CALIBRATE.name}" in excel.messages[0]


@pytest.mark.skipif(sys.platform == "win32", reason="pgrep is not on Windows")
def test_cancelling_ends_the_processes_of_a_bootstrap(templates):
    excel = ExcelWithJobs(book := MemoryBook(templates["calibration"]))
    book.set("sv_in_samples", 5000)
    excel.click("bootstrap")
    command = ["pgrep", "-g", str(polling.JOBS.prepare()._process.pid), "-r", "R,S,D"]

    def count():
        return len(subprocess.run(command, capture_output=True).stdout.split())

    excel.let_time_pass(lambda: count() > 2 or thread_count() == 1)
    assert polling.JOBS.running
    excel.press("{ESC}")
    assert until(lambda: count() == 0)
