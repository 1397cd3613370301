"""The process that audits one study for the page."""

import json
import sys
import warnings
from pathlib import Path

from spreplicate.audit import audit
from spreplicate.errors import SpreplicateError, SpreplicateWarning
from spreplicate.files import write_whole


def work(study: Path) -> None:
    def tell(**state: object) -> None:
        # A line is added for each state, since a file that is being read cannot be replaced on every system.
        with (study.parent / "state.jsonl").open("a", encoding="utf-8") as file:
            file.write(json.dumps(state) + "\n")

    warnings.simplefilter("ignore", SpreplicateWarning)  # They are among the report's notes.
    try:
        result = audit(study, confine=True, progress=lambda step, share: tell(step=step, share=share))
    except SpreplicateError as error:
        tell(error=str(error))
        return
    write_whole(study.parent / "report.html", result.to_html())
    tell(summary=result.studies[0].summary, findings=[finding.title for finding in result.studies[0].findings])


if __name__ == "__main__":
    work(Path(sys.argv[1]))
