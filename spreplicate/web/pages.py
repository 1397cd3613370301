"""The three steps: give the files, check what was read, and read the report."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from flask import Blueprint, Flask, abort, current_app, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from spreplicate.audit.compute.lab import BUNDLED
from spreplicate.audit.propose.drafts import Proposal
from spreplicate.audit.propose.scaffold import write_study
from spreplicate.errors import SpreplicateError
from spreplicate.web import corrections, guards, picture
from spreplicate.web.runs import Run
from spreplicate.web.uploads import FIELDS, MOST_MEGABYTES, Upload, Uploads

EXAMPLE = "yasin2020"
# A long thesis has some fifty models, with a list for each of their terms.
MOST_FIELDS = 5000
# The report is one file, with its style and its filter written into it.
_OF_THE_REPORT = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'"

pages = Blueprint("pages", __name__)


def create_app(uploads: Uploads) -> Flask:
    app = Flask("spreplicate.web")
    app.config.update(UPLOADS=uploads, MAX_CONTENT_LENGTH=MOST_MEGABYTES * 2**20, MAX_FORM_PARTS=MOST_FIELDS)
    app.jinja_env.globals.update(most_megabytes=MOST_MEGABYTES, choices=corrections.choices)
    app.before_request(guards.refuse_strangers)
    app.after_request(guards.with_restrictions)
    app.register_blueprint(pages)
    return app


def _uploads() -> Uploads:
    uploads: Uploads = current_app.config["UPLOADS"]
    return uploads


def _upload(key: str) -> Upload:
    return _uploads().by_key.get(key) or abort(404, "There is no such upload. Uploads last only while the server runs.")


def _proposal(key: str) -> Proposal:
    return _upload(key).proposal or abort(404, "These files have not been read yet.")


def _run(key: str) -> Run:
    return _upload(key).run or abort(404, "This audit has not been started.")


@pages.app_errorhandler(HTTPException)
def refused(error: HTTPException) -> ResponseReturnValue:
    too_large = f"The files together are over the limit of {MOST_MEGABYTES} MB."
    reason = too_large if isinstance(error, RequestEntityTooLarge) else error.description
    return render_template("refused.html", reason=reason), error.code or 500


@pages.app_errorhandler(SpreplicateError)
def refused_by_library(error: SpreplicateError) -> ResponseReturnValue:
    return render_template("refused.html", reason=str(error)), 422


@pages.get("/")
@pages.get("/uploads/<key>/files")
def files(key: str | None = None) -> ResponseReturnValue:
    return render_template("files.html", upload=_upload(key) if key else None)


@pages.post("/")
@pages.post("/uploads/<key>/files")
def take_files(key: str | None = None) -> ResponseReturnValue:
    given = {name: request.files.getlist(name) for name in FIELDS}
    upload = _upload(key) if key else _uploads().new()
    upload.take(given, request.form)
    return redirect(url_for(".files" if upload.refusals else ".models", key=upload.key), 303)


@pages.get("/uploads/<key>/models")
def models(key: str, refusals: dict[str, str] | None = None) -> ResponseReturnValue:
    proposal = _proposal(key)
    is_drawn = picture.can_be_drawn(proposal)
    page = render_template(
        "models.html", upload=_upload(key), proposal=proposal, is_drawn=is_drawn, refusals=refusals or {}
    )
    return page, 422 if refusals else 200


@pages.get("/uploads/<key>/neighbours.png")
def neighbours(key: str) -> ResponseReturnValue:
    proposal = _proposal(key)
    return send_file(picture.neighbours_png(proposal), "image/png") if picture.can_be_drawn(proposal) else abort(404)


@pages.post("/uploads/<key>/models")
def start(key: str) -> ResponseReturnValue:
    upload, proposal, sections, refusals = _upload(key), _proposal(key), [], {}
    for section in proposal.sections:
        try:
            sections.append(corrections.corrected(section, proposal, request.form))
        except SpreplicateError as error:
            refusals[section.name] = str(error)
    if refusals:
        return models(key, refusals)
    upload.proposal = replace(proposal, sections=sections)
    study = _fresh_folder(upload) / "study"
    write_study(study, upload.proposal)
    return _started(upload, study)


@pages.post("/example")
def example() -> ResponseReturnValue:
    upload = _uploads().new()
    study = _fresh_folder(upload) / EXAMPLE
    shutil.copytree(BUNDLED / EXAMPLE, study, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    return _started(upload, study)


def _fresh_folder(upload: Upload) -> Path:
    if upload.run:
        upload.run.stop()
        shutil.rmtree(upload.run.study.parent, ignore_errors=True)
        upload.run = None
    return Path(tempfile.mkdtemp(prefix="run-", dir=upload.folder))


def _started(upload: Upload, study: Path) -> ResponseReturnValue:
    upload.run = Run(study)
    return redirect(url_for(".result", key=upload.key), 303)


@pages.get("/uploads/<key>/result")
def result(key: str) -> ResponseReturnValue:
    return render_template("result.html", upload=_upload(key), state=_run(key).state())


@pages.get("/uploads/<key>/state")
def state(key: str) -> ResponseReturnValue:
    return _run(key).state()


@pages.get("/uploads/<key>/report.html")
def report(key: str) -> ResponseReturnValue:
    if not (file := _run(key).report).exists():
        abort(404, "The report is not ready.")
    response = send_file(file, as_attachment="download" in request.args)
    response.headers["Content-Security-Policy"] = _OF_THE_REPORT
    return response


@pages.get("/uploads/<key>/study.zip")
def study_folder(key: str) -> ResponseReturnValue:
    return send_file(_run(key).zipped(), "application/zip", as_attachment=True, download_name="study.zip")
