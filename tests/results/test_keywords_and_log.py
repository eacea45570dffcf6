"""The typed keywords follow the one declaration of the settings, and `verbose` logs the stages."""

import inspect
import json
import logging
import subprocess
import sys
from pathlib import Path

import pytest

import gms
from gms import cli
from gms.cases.settings import SETTINGS
from gms.keywords import Keywords, SearchKeywords
from gms.posing import ReadingTerms


def test_the_typed_keywords_are_the_declared_settings():
    declared = {keyword: s.type | None for name, s in SETTINGS.items() for keyword in (name, *s.aliases)}
    assert Keywords.__annotations__ == declared | {"no_limit": bool | None} | ReadingTerms.__annotations__


@pytest.mark.parametrize("name", ["solve", "sweep", "check", "build_model", "tune", "solve_model"])
def test_a_signature_names_every_keyword(name):
    keywords = SearchKeywords if name == "solve_model" else Keywords
    shown = {p.name: p.annotation for p in inspect.signature(getattr(gms, name)).parameters.values()}
    assert shown.items() >= keywords.__annotations__.items()


def test_an_unknown_keyword_gets_a_suggestion():
    with pytest.raises(gms.InputError, match="Did you mean time_limit"):
        gms.solve("four_units", time_limt=1)


def test_mypy_checks_the_keywords(tmp_path):
    calls = ["K=5, n=2, eens_limit=1.5, no_limit=False, strict=True", 'time_limit="a"', "time_limt=1"]
    program = "import gms\n" + "".join(f'gms.solve("x", {keywords})\n' for keywords in calls)
    pytest.importorskip("mypy")
    options = ["--config-file=", f"--cache-dir={tmp_path}", "--no-site-packages", "--follow-imports=silent"]
    command = [sys.executable, "-m", "mypy", *options, "-c", program]
    report = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False).stdout
    errors = [line for line in report.splitlines() if line.startswith("<string>") and ": error: " in line]
    assert len(errors) == 2, report
    assert 'Argument "time_limit" to "solve" has incompatible type "str"' in errors[0]
    assert 'Unexpected keyword argument "time_limt"' in errors[1]


def test_verbose_logs_each_stage_beside_the_json(tmp_path, capsys):
    assert cli.main(["solve", "four_units", "-v", "--json", "--workers", "1", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["status"] == "optimal"
    for stage in ("reading the case", "checking the plan", "valuing other starts", "writing the result"):
        assert printed.err.count(f"Log: {stage} took") == 1


def test_verbose_leaves_the_logger_as_it_was(capsys):
    logger = logging.getLogger("gms")
    before = (logger.level, list(logger.handlers))
    with pytest.raises(gms.InputError):
        gms.solve("no such case", verbose=True)
    gms.solve("four_units", workers=1, verbose=True)
    assert "Log: reading the case took" in capsys.readouterr().err
    assert (logger.level, logger.handlers) == before
    gms.solve("four_units", workers=1)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("workers", [1, 2])
def test_a_sweep_logs_each_run_once(workers, capsys):
    gms.sweep("four_units", "penalty=500,900", workers=workers, verbose=True)
    log = capsys.readouterr().err
    assert [log.count(f"Log: penalty={penalty}: checking the plan took") for penalty in (500, 900)] == [1, 1]
