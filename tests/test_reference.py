"""Every public function can be used from its help, and the guide to adding an estimator works as written."""

import ast
import doctest
import inspect
import re
import shutil
import subprocess
import sys

import pytest

import spreplicate as sp
import spreplicate.audit
from spreplicate.registry import ESTIMATORS
from tests.support import CRIME, ROOT, SMOKING, STATES, close, quietly

PUBLIC = {name: getattr(sp, name) for name in sp.__all__ if name != "plots"}
PUBLIC |= {f"audit.{name}": getattr(spreplicate.audit, name) for name in spreplicate.audit.__all__}
PUBLIC |= {f"plots.{name}": getattr(sp.plots, name) for name in sp.plots.__all__}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing) and not issubclass(thing, Exception)}
METHODS = {
    f"{name}.{own}": method
    for name, kind in CLASSES.items()
    for own, method in inspect.getmembers(kind, inspect.isroutine)
}
WITH_EXAMPLES = {
    name: thing for name, thing in (FUNCTIONS | CLASSES | METHODS).items() if ">>>" in (thing.__doc__ or "")
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_describes_every_argument_with_its_default(name):
    text = FUNCTIONS[name].__doc__
    for parameter in inspect.signature(FUNCTIONS[name]).parameters.values():
        entry = re.search(rf"(?m)^\**{parameter.name} : (.*)\n {{4}}\S", text)
        assert entry and (", default " in entry[1]) == (parameter.default is not parameter.empty)
    assert "Returns\n" in text and "Examples\n" in text
    assert name not in ESTIMATORS or ("In R: " in text and "References\n" in text)


@quietly
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(WITH_EXAMPLES[name].__doc__, {"sp": sp}, name, None, None)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted and not outcome.failed


@quietly
@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_defaults_in_the_help_are_the_real_ones_and_other_options_are_refused(name, columbus, cigarettes):
    estimator = getattr(sp, name)
    given, needed = (CRIME, columbus[0], columbus[1].with_style("B" if name == "car" else "W")), {}
    if name == "dynamic":
        given, needed = (SMOKING, *cigarettes), STATES
    parameters = inspect.signature(estimator).parameters.values()
    defaults = {option.name: option.default for option in parameters if option.kind is option.KEYWORD_ONLY}
    assert estimator(*given, **defaults | needed).summary() == estimator(*given, **needed).summary()
    with pytest.raises(sp.OptionError, match=f'{name} has no option "island". Did you mean "islands"'):
        estimator(CRIME, *columbus, island="allow")


def test_the_attributes_marked_for_users_exist(cigarettes, columbus):
    fit = sp.sar(CRIME, *columbus)
    results = [sp.sar(SMOKING, *cigarettes, **STATES, effects="random"), sp.sur([CRIME, "X ~ Y"], *columbus)]
    results += [fit.tests["lr"], sp.bootstrap(fit, reps=9), sp.diagnose(CRIME, *columbus), columbus[1]]
    for result in results:
        text = next(inspect.getdoc(kind) for kind in type(result).__mro__ if "Attributes" in (kind.__doc__ or ""))
        names = ", ".join(re.findall(r"(?m)^([\w, ]+) : ", text)).split(", ")
        assert len(names) > 4 and [name for name in names if not hasattr(result, name)] == []


def test_only_heavy_libraries_and_commands_import_inside_a_function():
    for file in (ROOT / "spreplicate").rglob("*.py"):
        functions = (node for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.FunctionDef))
        inner = [node for own in functions for node in ast.walk(own) if isinstance(node, ast.Import | ast.ImportFrom)]
        assert file.parent.name == "cli" or not any("spreplicate" in ast.unparse(node) for node in inner), file


def test_type_checkers_know_every_estimator():
    stub = (ROOT / "spreplicate/__init__.pyi").read_text(encoding="utf-8")
    assert [name for name in ESTIMATORS if f"import {name} as {name}\n" not in stub] == []


@pytest.mark.slow
def test_the_guide_to_adding_an_estimator(java_folder):
    guide = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    model, line = re.findall(r"```py\n(.*?)```", guide, re.S)
    package = shutil.copytree(ROOT / "spreplicate", java_folder / "spreplicate")
    (package / "models/ridge.py").write_text(model, encoding="utf-8")
    registry = (package / "registry.py").read_text(encoding="utf-8")
    (package / "registry.py").write_text(registry.replace("_ALL = (\n", f"_ALL = (\n{line}"), encoding="utf-8")

    def python(*arguments):
        done = subprocess.run([sys.executable, *arguments], capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    given = ("AHH ~ RLS", "--data", "central_java.csv", "--weights", "queen.gal")
    assert "ridge" in python("-m", "spreplicate", "fit", "--help")
    assert "RIDGE" in python("-m", "spreplicate", "fit", "ols,ridge", *given)
    assert "Ridge regression" in python("-m", "spreplicate", "fit", "ridge", *given, "--set", "penalty=2")
    call = "sp.ridge('AHH ~ RLS', sp.read_table('central_java.csv'), penalty=0)"
    code = f"import spreplicate as sp; print({call}.params['RLS'])"
    slope = sp.ols("AHH ~ RLS", sp.read_table("central_java.csv")).params["RLS"]
    close(float(python("-c", code)), slope)
    (java_folder / "claims.csv").write_text(f"model,quantity,term,printed,where\nm,coef,RLS,{slope:.5f},\n")
    study = '[data]\nfile = "central_java.csv"\n[models.m]\nestimator = "ridge"\nformula = "AHH ~ RLS"\npenalty = 0\n'
    (java_folder / "study.toml").write_text(f'schema = 1\nclaims = "claims.csv"\n{study}')
    assert f"{slope:.6f}" in python("-m", "spreplicate", "audit", ".", "--all", "--strict")
