import os

# The matrices here are small, and the tests run in parallel. This must precede the import of NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Nor does an audit start further processes, unless a test asks for them with n_jobs.
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")

import gc
import shutil

import pytest
from hypothesis import HealthCheck, Phase, settings

import spreplicate as sp
from spreplicate.cli.main import main
from tests.support import STUDIES

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
# For benchmarks/mutants.py, which needs to know only whether a test fails
settings.register_profile("unshrunk", settings.get_profile("seeded"), phases=[Phase.explicit, Phase.generate])
settings.load_profile("seeded")


def pytest_configure():
    """Python's default would spend a seventh of the time on looking for cycles among modules and collected tests."""
    gc.set_threshold(50_000, 20, 20)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def _keep_r_out_of_quick_tests(request):
    """A quick test must give the same result whichever R packages the machine has."""
    which = shutil.which

    def find(program, *arguments, **options):
        found = which(program, *arguments, **options)
        if found and program == "Rscript" and not request.node.get_closest_marker("slow"):
            pytest.fail("This test runs R, so it must be marked with tests.support.needs_r.")
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shutil, "which", find)
        yield


@pytest.fixture
def columbus():
    return sp.read_table(STUDIES / "harviani2008/columbus.csv"), sp.read_weights(STUDIES / "harviani2008/queen.gal")


@pytest.fixture
def cigarettes():
    return sp.read_table(STUDIES / "avidati2009/cigarette.csv"), sp.read_weights(STUDIES / "avidati2009/us46_queen.gal")


@pytest.fixture
def java_folder(tmp_path, monkeypatch):
    """The working directory, holding central_java.csv and queen.gal."""
    for name in ("central_java.csv", "queen.gal"):
        shutil.copy(STUDIES / "yasin2020" / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(capsys):
    """Run the command line, and return its exit status, standard output and standard error."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return command
