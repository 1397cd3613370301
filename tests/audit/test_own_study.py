"""A user's own study. pasted/ holds the output of R and spreg on the bundled Columbus and cigarette data."""

import shutil
from pathlib import Path

import pytest

import spreplicate as sp
from benchmarks.planted_causes import CAUSES, invented, planted
from spreplicate.audit import audit
from spreplicate.audit.propose.drafts import Draft, propose
from spreplicate.audit.propose.scaffold import write_study
from tests.audit import support
from tests.support import CRIME, SMOKING, STUDIES

PASTED = Path(__file__).with_name("pasted")
COLUMBUS = {
    "data": STUDIES / "harviani2008/columbus.csv",
    "weights": STUDIES / "harviani2008/queen.gal",
    "formula": CRIME,
    "settings": {"id": "POLYID"},
}
CIGARETTES = {
    "data": STUDIES / "avidati2009/cigarette.csv",
    "weights": STUDIES / "avidati2009/us46_queen.gal",
    "formula": SMOKING,
    "settings": {"time": "year"},
}


def with_claims(folder, *rows, **draft):
    write_study(folder, propose(Draft(**draft)))
    (folder / "claims.csv").write_text(
        "model,quantity,term,printed,where\n" + "".join(f"main,{row},\n" for row in rows)
    )
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(PASTED.glob("*.txt")), ids=lambda file: file.stem)
def test_honest_output_of_other_programs_is_never_accused(tmp_path, file):
    program, estimator = file.stem.split("_")
    inputs = {**CIGARETTES, "effects": {"sar": "unit", "sem": "random"}[estimator]} if program == "splm" else COLUMBUS
    write_study(tmp_path, propose(Draft(**inputs, estimator=estimator, pasted=file)))
    results = audit(tmp_path).studies[0].claims
    assert len(results) >= 16
    assert [(r.label, r.claim.printed, r.recomputed) for r in results if r.verdict not in ("match", "close")] == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [seed for seed, cause in enumerate(CAUSES) if cause != "p_from=lr"])
def test_a_planted_cause_is_named_and_no_other(seed):
    causes, named = planted(seed)
    assert named == causes


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_an_invented_table_is_not_explained(seed):
    assert not invented(seed)


@pytest.mark.slow
def test_one_short_number_proves_nothing(tmp_path, columbus):
    binary = sp.sar(CRIME, columbus[0], columbus[1].with_style("B"))
    stated = COLUMBUS | {"estimator": "sar", "settings": {"id": "POLYID", "style": "W"}}
    study = audit(with_claims(tmp_path, f"coef,rho,{binary.rho:.3f}", **stated)).studies[0]
    assert study.claims[0].verdict == "mismatch"


def test_without_data_the_print_is_checked_against_itself(tmp_path):
    rows = [
        "coef,x,1.50",
        "se,x,0.50",
        "z,x,3.00",
        "p,x,0.27",
        "coef,v,2.00",
        "se,v,0.50",
        "z,v,3.10",
        "loglik,,-50.000",
        "aic,,107.300",
    ]
    folder = with_claims(tmp_path, *rows, "lr,small,4.00", "lr_df,small,1", "lr_p,small,0.0455")
    with (folder / "study.toml").open("a") as study, (folder / "claims.csv").open("a") as claims:
        study.write("[models.small]\n")
        claims.write("small,loglik,,-53.00,\n")
    study = audit(folder).studies[0]
    assert [result.label for result in study.claims if result.verdict == "mismatch"] == [
        "main: p x",
        "main: z v",
        "main: aic",
        "main: lr small",
    ]
    assert study.counts["uncheckable"] == 9 and not audit(folder).passed


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study.toml", 'estimator = "sar"', 'estimator = "sarr"', 'Did you mean "sar"'),
        ("study.toml", "style =", "stile =", 'Did you mean "style"'),
        ("study.toml", 'HOVAL"', 'HOVEL"', 'Did you mean "HOVAL"'),
        ("study.toml", "schema = 1", "schema = 2", "schema = 1"),
        ("study.toml", "schema = 1", 'schema = "1"', "the file has '1'"),
        ("study.toml", "alpha = 0.05", 'alpha = "5%"', "alpha cannot be"),
        ("study.toml", '"queen.gal"', '"rook.gal"', "no such file"),
        ("study.toml", 'HOVAL"', "I(exec('1'))\"", "not allowed"),
        ("study.toml", '# effects = "unit"', "lee_yu = 3", "lee_yu"),
        ("study.toml", '# effects = "unit"', 'procedure = "os.system"', "bundled study"),
        ("claims.csv", "coef", "coeff", 'Did you mean "coef"'),
        ("claims.csv", "main", "mian", 'Did you mean "main"'),
        ("claims.csv", "-1.05", "(1.05)", "minus sign"),
        ("claims.csv", "-1.05", "-1.O5", "not a printed number"),
    ],
)
def test_a_mistake_gets_its_line_and_a_suggestion(tmp_path, file, old, new, message):
    target = with_claims(tmp_path, "coef,INC,-1.05", **COLUMBUS) / file
    target.write_text(target.read_text().replace(old, new, 1))
    with pytest.raises(sp.StudyError, match=rf"{file}, line \d+: .*{message}"):
        audit(tmp_path)


def test_init_finds_the_id_and_overwrites_nothing(tmp_path):
    draft = Draft(STUDIES / "yasin2020/central_java.csv", STUDIES / "yasin2020/queen.gal")
    write_study(tmp_path, propose(draft))
    assert 'id = "code"' in (tmp_path / "study.toml").read_text()
    with pytest.raises(sp.StudyError, match="already exists"):
        write_study(tmp_path, propose(draft))


def test_planted_errors_in_a_copy_of_a_study_are_each_caught(tmp_path):
    claims = shutil.copytree(STUDIES / "harviani2008", tmp_path / "copy") / "claims.csv"
    errors = {
        "0.092457": "0.092475",
        "-2.874790": "2.874790",
        "0.191396": "0.19196",
        "0.0126": "0.1126",
        "4716.402": "4916.402",
        "0.649031": "0.649033",
    }
    text = claims.read_text()
    for right, wrong in errors.items():
        text = text.replace(f",{right},", f",{wrong},", 1)
    claims.write_text(text)
    before, after = (audit(source).studies[0].claims for source in ("harviani2008", claims.parent))
    moved = {new.claim.printed: new for old, new in zip(before, after, strict=True) if old.verdict != new.verdict}
    assert {text: [cause.key for cause in result.causes] or result.verdict for text, result in moved.items()} == {
        "0.092475": ["swapped_digits"],
        "2.874790": ["sign"],
        "0.19196": ["dropped_digit"],
        "0.1126": "mismatch",
        "4916.402": "mismatch",
        "0.649033": "mismatch",
    }
    assert moved["0.1126"].changes_conclusion and not moved["4916.402"].changes_conclusion


@pytest.mark.slow
def test_workers_find_a_study_after_the_working_directory_has_changed(tmp_path, monkeypatch):
    for name in ("first", "second"):
        (tmp_path / name / name).mkdir(parents=True)
        support.write_study(tmp_path / name / name, {("n", ""): "49"})
        monkeypatch.chdir(tmp_path / name)
        assert audit(name, name, n_jobs=2).passed
