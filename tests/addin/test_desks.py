"""Tables by delta and smiles of rates, in formulas, macros and commands."""

import csv

import numpy as np
import pytest
import QuantLib as ql
from typer.testing import CliRunner

import svpricer as sv
from svpricer_addin import udfs
from svpricer_addin.cli.main import app
from svpricer_addin.excel import actions
from tests.support.fx import AWKWARD, peer_strike
from tests.support.memory_book import MemoryBook

CUBE, FX = AWKWARD / "swaption_cube.csv", AWKWARD / "fx_atm_rr_bf.csv"
EURUSD = (1.09, 0.05, 0.035)


def cells_of(path):
    return list(csv.reader(path.read_text().splitlines()))


def test_delta_formulas():
    strikes = udfs.SV_DELTASTRIKE(0.1, 1.09, [[-0.25], [0.25], [25]], 0.5, 0.05, 0.035, "forward", "yes")
    wanted = [peer_strike(delta, 0.1, 0.5, EURUSD, "forward", True) for delta in (-0.25, 0.25)]
    assert [row[0] for row in strikes] == [*map(pytest.approx, wanted), "#NUM!"]
    delta = udfs.SV_STRIKEDELTA(0.1, 1.09, wanted[0], 0.5, 0.05, 0.035, "put", "forward", "yes")
    assert delta == pytest.approx(-0.25)
    assert udfs.SV_ATMSTRIKE(0.1, 1.09, 0.5, 0.05, 0.035) == pytest.approx(peer_strike(0, 0.1, 0.5, EURUSD))


def test_normal_formulas():
    price = ql.bachelierBlackFormula(ql.Option.Put, -0.005, -0.002, 0.012)
    assert udfs.SV_NORMALPRICE(0.006, -0.002, -0.005, 4, 0, 0, "put") == pytest.approx(price)
    assert udfs.SV_NORMALVOL([[price, -1.0]], -0.002, -0.005, 4, 0, 0, "put") == [
        [pytest.approx(0.006), "#NUM!"]
    ]
    flat = "sabr(alpha=0.006, beta=0, nu=0, rho=0)"
    assert udfs.SV_NORMALVOL(flat, -0.002, -0.005, 4, 0) == pytest.approx(0.006, rel=1e-4)
    assert udfs.SV_NORMALVOL("bs(sigma=0.2)", -0.002, 0.01, 4, 0) == "#NUM!"


def test_a_formula_takes_conventions():
    def vols(conventions):
        return udfs.SV_FORWARDVOL("bs(sigma=0.07)", cells_of(FX), *EURUSD, *[None] * 5, conventions)

    assert vols("atm_type=forward")[1] != vols(None)[1]
    assert vols("atm_type=forward; butterfly=smile")[1].count(pytest.approx(0.062)) >= 1
    assert vols("atm=forward") == "#VALUE!"


def test_the_smiles_formula():
    head, *rows = udfs.SV_SMILES(cells_of(CUBE), 0.5, 0.02)
    wanted = sv.calibrate_smiles(CUBE, 0.5, 0.02).params
    assert head == list(wanted.columns)
    np.testing.assert_allclose([row[1:-1] for row in rows], wanted.iloc[:, 1:-1])
    residuals = udfs.SV_SMILES(
        cells_of(CUBE), None, None, None, "residuals", "strike_unit=bp; columns=forward=C"
    )
    assert residuals[1][4:6] == pytest.approx([0.029, 0.0104])


def test_import_quotes_follows_the_conventions(templates):
    book = MemoryBook(templates["calibration"])
    told = dict(zip(("spot", "rate", "div_yield"), EURUSD, strict=True)) | {"premium_adjusted": "yes"}
    for name, value in told.items():
        book.set(f"sv_in_file_{name}", value)
    with book.calling():
        assert actions.macro("import_quotes", str(FX)) == ""
    assert book.get("sv_out_file_status")[0][0].startswith("OK: 15 quotes")
    assert book.get("sv_in_quotes")[1][1] == pytest.approx(
        peer_strike(-0.1, 0.06925, 1 / 12, EURUSD, "spot", True)
    )


def test_import_and_fit_smiles(templates):
    book = MemoryBook(templates["smiles"])
    book.set("sv_in_beta", 0.5)
    with book.calling():
        assert actions.macro("import_smiles", str(CUBE)) == actions.macro("fit_smiles") == ""
    assert book.get("sv_out_smiles_status")[0][0].startswith("OK: SABR fitted to 4 of 4")
    wanted = sv.calibrate_smiles(CUBE, 0.5).params
    np.testing.assert_allclose([row[1:9] for row in book.get("sv_out_smile_fits")], wanted.iloc[:, 1:9], 1e-6)
    assert "INVENTED" not in str(book.get("sv_out_file_notes"))


def test_the_command_fits_a_file_and_then_its_own_workbook(tmp_path):
    def run(*words):
        return CliRunner().invoke(app, list(map(str, words)))

    assert "svpricer smiles FILE" in str(run("calibrate", CUBE).exception)
    first = run("smiles", CUBE, "--out", tmp_path / "a.xlsx")
    assert first.exit_code == 0 and "4 of 4 smiles of normal vols" in first.stdout
    second = run("smiles", tmp_path / "a.xlsx", "--beta", 0.5, "--out", tmp_path / "b.xlsx")
    assert second.exit_code == 0 and " 0.500 " in second.stdout and "Check" not in second.stdout
    flags = ("--spot", 1.09, "--rate", 0.05, "--div-yield", 0.035, "--butterfly", "broker", "--unadjusted")
    assert "broker" in run("inspect", FX, *flags).stdout
