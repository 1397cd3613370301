"""Another process with a lab of its own, which works on one study's batches of recipes.

Threads would not do: most of an audit's time is spent in Python, and a sparse factorisation keeps state between calls.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any, NamedTuple

import cloudpickle

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Request(NamedTuple):
    work: Callable[[Lab, Recipe], Any]
    # By their numbers, in the order in which to take them
    recipes: Mapping[int, Recipe]
    # How often the audit's own lab has let its fits go
    clearings: int


class Helper:
    """It hands each result to `receive` with the recipe's number. A new request ends its work on the last."""

    def __init__(self, lab: Lab, receive: Callable[[int, Any], None]) -> None:
        # The same paths give it the same release of the package, and -P keeps it from adding the working directory.
        environment = os.environ | dict.fromkeys(_THREAD_LIMITS, "1") | {"PYTHONPATH": os.pathsep.join(sys.path)}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        # The pipes have threads of their own, so that the audit neither waits for them nor sees them break.
        self._writer, self._reader = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._reader.submit(self._read, receive)
        self._writer.submit(self._write, pickle.dumps((lab.folder, lab.recipes, lab.bundled)))

    def ask(self, request: Request) -> None:
        # Programs' conventions are closures, which the standard pickle refuses.
        with suppress(pickle.PicklingError, TypeError):
            self._writer.submit(self._write, cloudpickle.dumps(request))

    def _write(self, message: bytes) -> None:
        assert self.process.stdin
        pickle.dump(message, self.process.stdin)
        self.process.stdin.flush()

    def _read(self, receive: Callable[[int, Any], None]) -> None:
        assert self.process.stdout
        while True:  # Until the pipe's end raises
            receive(*pickle.load(self.process.stdout))

    def stop(self) -> None:
        self.process.kill()
        self._writer.shutdown()
        self._reader.shutdown()
        with suppress(OSError), self.process:  # Closing a pipe that holds half a request raises.
            pass


def serve() -> None:
    warnings.simplefilter("ignore")
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    messages: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=[messages], daemon=True).start()
    lab, clearings = Lab(*pickle.loads(messages.get())), 0
    while True:
        request: Request = pickle.loads(messages.get())
        if request.clearings > clearings:
            lab.forget_fits()
        clearings = request.clearings
        for number, recipe in request.recipes.items():
            if not messages.empty():
                break
            # The audit does a failed recipe itself, and so meets the error where it can be reported.
            with suppress(Exception):
                answers.write(pickle.dumps((number, request.work(lab, recipe))))
                answers.flush()


def _listen(messages: SimpleQueue[bytes]) -> None:
    """The process ends with its pipe, so it cannot outlive an audit that is killed."""
    try:
        while True:
            messages.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
