"""Other sites can make a browser call a local address. These checks keep them from the page and its uploads."""

from flask import Response, abort, request

_OWN_FILES_ONLY = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"


def refuse_strangers() -> None:
    port = request.environ["SERVER_PORT"]
    hosts = [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]
    # A site can point its own name at this computer, but the request then carries that name.
    if (host := request.headers.get("Host")) not in hosts:
        abort(403, "This page answers only to the address that spreplicate serve printed.")
    origin = request.headers.get("Origin")
    if origin != f"http://{host}" and (origin is not None or request.method not in ("GET", "HEAD")):
        abort(403, "This request did not come from the page itself.")


def with_restrictions(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", _OWN_FILES_ONLY)
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["Cache-Control"] = "no-store"
    return response
