"""The addresses of the review app. All of them start with the token."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from flask import Blueprint, Flask, Response, jsonify, request
from werkzeug.exceptions import BadRequest, HTTPException

from coverid_core.errors import CoveridError
from coverid_core.reports.html import served_page
from coverid_core.reports.page_data import Data, picture_data
from coverid_core.web import artwork, audio, guards, timelines
from coverid_core.web.answers import Answers
from coverid_core.web.cleaning import Cleaning
from coverid_core.web.finding import Finding
from coverid_core.web.library_thread import LibraryThread
from coverid_core.web.sitting import Review

MAX_REQUEST_BYTES = 1 << 17

Value = TypeVar("Value")

_log = logging.getLogger("coverid_core")


def create_app(review: Review, jobs: LibraryThread, token: str) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.before_request(partial(guards.admit, token))
    app.after_request(guards.with_safe_headers)
    app.register_error_handler(Exception, _explain)
    answers = Answers(review)
    for routes in (_actions(answers, jobs), _views(answers, jobs)):
        app.register_blueprint(routes, url_prefix=f"/{token}")
    return app


def _actions(answers: Answers, jobs: LibraryThread) -> Blueprint:
    """What the user can do. Each reads its request, and returns the job for the library."""
    routes = Blueprint("actions", __name__)
    cleaning = Cleaning(answers)
    readers: dict[str, Callable[[Any], Callable[[], Data]]] = {
        "open": lambda body: answers.news,
        "decide": lambda body: partial(answers.decide, _corrections(body), body.get("pair")),
        "skip": lambda body: partial(answers.skip, _field(body, "pair", str)),
        "unskip": lambda body: answers.unskip,
        "undo": lambda body: answers.undo,
        "take-back": lambda body: partial(answers.take_back, _field(body, "number", int)),
        "timeline": lambda body: partial(
            timelines.correct,
            answers,
            *(_field(body, name, str) for name in ("container", "song", "at")),
            played=_field(body, "played", bool),
        ),
        "split": lambda body: partial(
            timelines.split, answers, _field(body, "container", str), body.get("parts")
        ),
        "cleanup/keep": lambda body: partial(
            cleaning.keep, _ids(body, "keepers"), _ids(body, "among")
        ),
        "cleanup/plan": lambda body: cleaning.plan,
        "cleanup/apply": lambda body: partial(
            cleaning.apply, _field(body, "plan", str), _field(body, "leave", list)
        ),
        "cleanup/restore": lambda body: partial(cleaning.restore, _field(body, "number", int)),
    }

    def act(name: str) -> Data:
        body = _body()
        job = readers[name](body)

        def with_cleanup() -> Data:
            if name not in ("open", "cleanup/plan"):
                answers.check_seen(body.get("seen"))
            if name not in ("open", "skip", "unskip", "cleanup/apply"):
                cleaning.drop_plan()
            return job() | {"cleanup": cleaning.state()}

        return jobs.call(with_cleanup)

    for name in readers:
        routes.add_url_rule(f"/{name}", name, partial(act, name), methods=["POST"])
    return routes


def _views(answers: Answers, jobs: LibraryThread) -> Blueprint:
    """What the page shows. Decoding and aligning stay off the library's thread."""
    routes = Blueprint("views", __name__)
    html, finding = served_page(), Finding(answers)

    @routes.get("/")
    def page() -> Response:
        return Response(html, mimetype="text/html")

    @routes.get("/results/<int:part>")
    def results(part: int) -> Data:
        return jobs.call(partial(answers.part, part))

    @routes.post("/changes")
    def changes() -> Data:
        return jobs.call(answers.changes)

    @routes.get("/status")
    def status() -> Data:
        return jobs.call(answers.status)

    @routes.get("/names")
    def names() -> Data:
        return {"more": jobs.call(finding.prepare)}

    @routes.get("/search")
    def search() -> Data:
        return jobs.call(partial(finding.search, request.args.get("for", "")))

    @routes.get("/song/<int:track>")
    def song(track: int) -> Data:
        return jobs.call(partial(finding.song, track))

    @routes.get("/pair/<int:a>/<int:b>")
    def pair(a: int, b: int) -> Data:
        return jobs.call(partial(finding.pair, a, b))

    @routes.get("/parts/<file>")
    def parts(file: str) -> Data:
        return jobs.call(partial(timelines.preview_split, answers, file))

    @routes.get("/art/<file>")
    def art(file: str) -> Response:
        return artwork.thumbnail(jobs.call(partial(answers.file, file)).path)

    @routes.get("/picture/<a>/<b>")
    def picture(a: str, b: str) -> Data:
        from coverid_core.library.illustrate import align

        first, second = jobs.call(partial(answers.features, [a, b]))
        return picture_data(align(first, second)[1])

    @routes.post("/delays")
    def delays() -> Response:
        from coverid_core.library.illustrate import delays_of

        return jsonify(delays_of(jobs.call(partial(answers.features, _ids(_body(), "files")))))

    @routes.get("/audio/<file>")
    def as_it_is(file: str) -> Response:
        return audio.as_it_is(jobs.call(partial(answers.file, file)))

    @routes.get("/audio/<file>/wav")
    def as_wave(file: str) -> Response:
        found, (features,) = jobs.call(lambda: (answers.file(file), answers.features([file])))
        return audio.as_wave(found, features.duration_seconds)

    return routes


def _body() -> Any:
    try:
        body = request.get_json()
    except RecursionError:
        body = None
    if not isinstance(body, dict):
        raise BadRequest("The request must be a JSON object.")
    return body


def _field(body: Any, name: str, kind: type[Value]) -> Value:
    value = body.get(name) if isinstance(body, dict) else None
    if not isinstance(value, kind):
        raise BadRequest(f"The request needs {name!r}, of the type {kind.__name__}.")
    return value


def _ids(body: Any, name: str) -> list[str]:
    ids = _field(body, name, list)
    if not ids or not all(isinstance(each, str) for each in ids):
        raise BadRequest(f"{name!r} must list the ids of files.")
    return ids


def _corrections(body: Any) -> list[tuple[str, list[str]]]:
    if not (wanted := _field(body, "corrections", list)):
        raise BadRequest("The request lists no correction.")
    return [(_field(each, "kind", str), _ids(each, "files")) for each in wanted]


def _explain(error: Exception) -> tuple[Response, int]:
    """Every failure is one line, which the page shows."""
    if isinstance(error, HTTPException) and request.accept_mimetypes.best == "text/html":
        return Response(error.description, mimetype="text/plain"), error.code or 500
    if isinstance(error, HTTPException):
        return jsonify(error=error.description), error.code or 500
    if isinstance(error, CoveridError):
        return jsonify(error=str(error)), 409
    _log.warning("a request of the page failed: %r", error)
    return jsonify(error=f"That failed: {error}"), 500
