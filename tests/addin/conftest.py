import sys

import pytest

from svpricer_addin.cli.main import main
from tests.support.surfaces import vol_table


@pytest.fixture
def svpricer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SVPRICER_THREADS", "1")
    vol_table().to_csv("vols.csv", index=False)

    def run(words, *more, code=0):
        monkeypatch.setattr(sys, "argv", ["svpricer", *words.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        said = capsys.readouterr()
        assert stop.value.code == code, said
        return said.err if code == 1 else said.out

    return run
