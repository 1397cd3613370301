import os
import time
from functools import partial

import pytest

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.audit.compute import team
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.errors import OptionError
from tests.audit.support import table_of, write_study
from tests.support import CRIME

RECIPES = [Recipe().but(seed=seed) for seed in range(12)]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(team, "PATIENCE", 0.0)
    made = team.Team(tmp_path, {}, None, cores=2)
    yield made
    made.dismiss()


def seed_and_process(parent, signal, lab, recipe):
    """The parent halts at its second recipe until a helper is well into the batch."""
    seed = recipe.reporting.seed
    if os.getpid() != parent and seed == 2:
        signal.touch()
    for _ in range(1200 if os.getpid() == parent and seed == 1 else 0):
        if not signal.exists():
            time.sleep(0.1)
    return seed, os.getpid()


@pytest.mark.slow
def test_a_helper_takes_a_batch_from_its_end_and_the_order_is_kept(lab, tmp_path):
    seeds, processes = zip(*lab.each(partial(seed_and_process, os.getpid(), tmp_path / "met"), RECIPES), strict=True)
    assert seeds == tuple(range(12))
    assert (processes[0], processes[-1]) == (os.getpid(), lab.helpers[0].process.pid)


def seed_of(lab, recipe):
    return recipe.reporting.seed


def test_a_helper_that_dies_is_not_missed(lab):
    lab.each(seed_of, RECIPES)
    lab.helpers[0].process.kill()
    assert lab.each(seed_of, RECIPES) == list(range(12))


def test_an_error_is_raised_where_it_would_be_without_helpers(lab):
    with pytest.raises(ZeroDivisionError):
        lab.each(lambda lab, recipe: 1 / (11 - recipe.reporting.seed), RECIPES)


@pytest.mark.slow
def test_a_helper_ends_with_its_pipe(lab):
    lab.each(seed_of, RECIPES)
    lab.helpers[0].process.stdin.close()
    assert lab.helpers[0].process.wait(120) == 0


@pytest.mark.slow
def test_the_report_is_the_same_on_one_core_and_on_two(tmp_path, columbus, monkeypatch):
    monkeypatch.setattr(team, "PATIENCE", 0.0)
    dismissed, dismiss = [], team.Team.dismiss
    monkeypatch.setattr(team.Team, "dismiss", lambda lab: (dismissed.extend(lab.helpers), dismiss(lab)))
    fit = sp.sar(CRIME, columbus[0], columbus[1].with_style("B"), id="POLYID")
    write_study(tmp_path, table_of(fit), top="search_budget = 10", model="rounded = true")
    alone, shared = (audit(tmp_path, n_jobs=jobs).to_dict() for jobs in (1, 2))
    assert alone == shared
    assert len(dismissed) == 1 and dismissed[0].process.poll() is not None


def test_no_workers_is_refused():
    with pytest.raises(OptionError, match="n_jobs"):
        audit("harviani2008", n_jobs=0)
