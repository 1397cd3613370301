"""What each release stored still opens whole. A folder here was written by the release that it is named after."""

import json
import shutil
from pathlib import Path

import pytest

import spreplicate as sp
from spreplicate.audit import audit, load_study
from tests.support import STUDIES

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/audit.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def keys(value, path=""):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in (f"{path}.{key}", *keys(item, f"{path}.{key}"))}
    return {found for item in value for found in keys(item, path)} if isinstance(value, list) else set()


@each_release
def test_a_stored_study_gives_its_claims_values_and_keys(release):
    then, now = json.loads((release / "audit.json").read_text(encoding="utf-8")), audit(release / "study").to_dict()
    assert keys(then) <= keys(now)
    claims = {(claim["quantity"], claim["printed"], claim["where"]): claim for claim in now["studies"][0]["claims"]}
    for old in then["studies"][0]["claims"]:
        new = claims[old["quantity"], old["printed"], old["where"]]
        assert (new["verdict"], new["cause_keys"]) == (old["verdict"], old["cause_keys"])
        assert new["recomputed"] == pytest.approx(old["recomputed"], rel=1e-6)
    assert load_study(release / "study").models["main"]["formula"] == "AHH ~ RLS + MSKN"


def test_a_study_that_was_made_from_a_document_keeps_its_verdicts():
    release = Path(__file__).parent / "1e2ece3"
    then, now = (
        json.loads((release / "document.json").read_text(encoding="utf-8")),
        audit(release / "document").to_dict(),
    )
    old, new = ([(claim["printed"], claim["verdict"]) for claim in run["studies"][0]["claims"]] for run in (then, now))
    assert keys(then) <= keys(now) and old == new != []


@each_release
def test_stored_weights_keep_their_island_and_links(release):
    files = sorted((release / "weights").iterdir())
    neighbours = [{unit: sorted(own) for unit, own in sp.read_weights(file).neighbours.items()} for file in files]
    assert len(files) == 3 and neighbours[0] == neighbours[1] == neighbours[2]
    assert len(neighbours[0]) == 35 and neighbours[0]["000"] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "unexplained"), [("harviani2008", {"0.518251", "0.0177954"}), ("avidati2009", {"0.0021", "0.714269"})]
)
def test_a_copy_of_a_bundled_study_still_finds_its_procedures(tmp_path, name, unexplained):
    folder = shutil.copytree(STUDIES / name, tmp_path / name)
    shutil.copytree(Path(__file__).parent / "7660641" / name, folder, dirs_exist_ok=True)
    study = audit(folder).studies[0]  # `unexplained` is what the release left so.
    assert {result.claim.printed for result in study.claims if result.verdict == "mismatch"} <= unexplained
    assert study.counts["uncheckable"] <= 8 and study.remarks


def test_a_copy_of_muhtasibs_study_still_loads(tmp_path):
    folder = shutil.copytree(STUDIES / "muhtasib2015", tmp_path / "copy")
    shutil.copytree(Path(__file__).parent / "7660641" / "muhtasib2015", folder, dirs_exist_ok=True)
    assert len(load_study(folder).claims) == 198
