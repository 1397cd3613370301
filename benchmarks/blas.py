"""Which BLAS each side of a comparison has really loaded, and whether the two are alike.

NumPy's wheels bring OpenBLAS, while R often has the reference BLAS. That alone makes R several times slower.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Two releases of OpenBLAS can name one processor differently, and still use the same instructions for doubles.
INSTRUCTIONS = {
    "haswell": "AVX2",
    "zen": "AVX2",
    "skylakex": "AVX-512",
    "cooperlake": "AVX-512",
    "sapphirerapids": "AVX-512",
}


class UnequalBlasError(Exception):
    """A ratio of times would measure the two libraries, and not the two programs."""


@dataclass(frozen=True)
class Blas:
    """`library` is None for one that is not optimised, or that threadpoolctl does not know."""

    user: str
    file: str
    library: str | None = None
    version: str | None = None
    kernel: str | None = None
    threads: int = 1

    @property
    def instructions(self) -> str:
        kernel = (self.kernel or "").lower()
        return INSTRUCTIONS.get(kernel, kernel)

    def __str__(self) -> str:
        if self.library is None:
            return f"{self.user}: the reference library or an unknown one ({self.file})"
        threads = "1 thread" if self.threads == 1 else f"{self.threads} threads"
        return f"{self.user}: {self.library} {self.version}, kernel {self.kernel}, {threads} ({self.file})"


def identify(user: str, file: str, loaded: Sequence[Mapping[str, Any]]) -> Blas:
    """What serves the calls to `file`. `loaded` is threadpoolctl's list of the libraries in this process.

    Debian's libblas.so.3 passes its calls to the library beside it, so the folder decides. That an optimised library
    is loaded proves nothing, since it may be NumPy's, or serve LAPACK alone.
    """
    for entry in loaded:
        if entry["user_api"] == "blas" and Path(entry["filepath"]).parent == Path(file).parent:
            kernel = entry.get("architecture")
            return Blas(user, file, entry["internal_api"], entry["version"], kernel, entry["num_threads"])
    return Blas(user, file)


def check_alike(libraries: Sequence[Blas]) -> None:
    """Refuse unless all have the first one's library, instructions and threads. Releases may differ."""
    first, *others = libraries
    for other in others:
        if remedy := _remedy(first, other):
            raise UnequalBlasError(f"The comparison would be unfair.\n  {first}\n  {other}\n{remedy}")


def _remedy(first: Blas, other: Blas) -> str | None:
    if first.library is None:
        return f"Install {first.user} with OpenBLAS, as its wheels for Linux have it, so that its BLAS can be checked."
    if other.library != first.library:
        return (
            f"Give {other.user} {first.library} too. For OpenBLAS on Debian, run `apt-get install libopenblas0-pthread`"
            ", and choose it for both libblas.so.3 and liblapack.so.3 with `update-alternatives --config`."
        )
    if other.instructions != first.instructions:
        return (
            "The kernels use different instructions. Choose one that both libraries have, as in "
            f"OPENBLAS_CORETYPE={first.kernel}, or update the older library."
        )
    if other.threads != first.threads:
        return "The numbers of threads differ. Pass --threads 1, or install a build of the library that has threads."
    return None
