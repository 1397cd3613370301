"""An audit in a process of its own, so that the page stays awake and the audit can be stopped."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any


class Run:
    """`study` is the study's folder. The process writes its state and the report beside that."""

    def __init__(self, study: Path) -> None:
        self.study, self.report = study, study.parent / "report.html"
        # -P keeps the working directory's files from being taken for modules.
        command = [sys.executable, "-P", "-m", "spreplicate.web.worker", str(study)]
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)

    def state(self) -> dict[str, Any]:
        """`step` and `share` while it runs, and then `summary` and `findings`, or `error`."""
        has_ended, file = self.process.poll() is not None, self.study.parent / "state.jsonl"
        lines = file.read_text(encoding="utf-8").split("\n")[:-1] if file.exists() else []
        state: dict[str, Any] = json.loads(lines[-1]) if lines else {"step": "Reading the study", "share": 0}
        if has_ended and "step" in state:
            return {"error": "The audit stopped unexpectedly. The terminal that runs spreplicate serve says why."}
        return state

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def zipped(self) -> io.BytesIO:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(self.study.iterdir()):
                archive.write(file, f"{self.study.name}/{file.name}")
        content.seek(0)
        return content
