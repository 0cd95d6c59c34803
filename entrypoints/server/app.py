"""Puts the routes together as an ASGI application."""

import json
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager
from functools import cache, partial
from typing import Any
from urllib.parse import quote, unquote_to_bytes

from anyio import to_thread
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Match, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from meterbook.application.access.sessions import Sessions
from meterbook.application.access.tasks import Tasks
from meterbook.domain.api_key import AccessRole
from meterbook.entrypoints.console import site
from meterbook.entrypoints.console.auth import ConsoleAuth
from meterbook.entrypoints.console.page import Services
from meterbook.entrypoints.container import Container
from meterbook.entrypoints.facade import Meterbook
from meterbook.entrypoints.http import api, cloud_events, tmf
from meterbook.entrypoints.http.binding import PREFIX
from meterbook.entrypoints.http.monitoring import Metrics, Monitoring
from meterbook.entrypoints.http.openapi import OpenApiDocument
from meterbook.entrypoints.http.operation import JSON, Operation, Reply
from meterbook.entrypoints.http.pipeline import RequestPipeline, failure, response_of
from meterbook.entrypoints.http.problems import HttpError, problem_of


def application(
    container: Container,
    *,
    needs_keys: bool = True,
    public_url: str | None = None,
    delivers: bool = True,
) -> ASGIApp:
    """While it runs it delivers the outbox, if it `delivers`. The container is not closed."""
    book, commands = Meterbook(container), container.commands()
    tasks = Tasks(commands, lambda error: problem_of(error).model_dump(mode="json"))
    pipeline, metrics = RequestPipeline(commands, needs_keys, public_url), Metrics(commands)
    operations = [
        *api.operations(book, tasks),
        cloud_events.operation(commands),
        *tmf.operations(commands),
    ]
    operations += _own_operations(operations, metrics)

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        stack = ExitStack()
        if delivers:
            stack.enter_context(book.outbox.delivering())
        stack.enter_context(tasks.running())
        try:
            yield
        finally:
            await to_thread.run_sync(stack.close)

    auth = ConsoleAuth(pipeline, Services(book, commands, tasks, Sessions(commands)))
    endpoints: list[tuple[str, str, site.Endpoint]] = [
        (each.path, each.method, partial(pipeline.serve, each)) for each in operations
    ]
    by_path: dict[str, dict[str, site.Endpoint]] = {}
    for path, method, endpoint in sorted(
        [*endpoints, *site.endpoints(auth)], key=lambda e: "{" in e[0]
    ):
        by_path.setdefault(path, {})[method] = endpoint
    routes = [_route(path, own) for path, own in by_path.items()]
    handlers = {HTTPException: partial(_unrouted, auth)}
    app = Starlette(
        routes=[_ByPath(routes), *routes], lifespan=lifespan, exception_handlers=handlers
    )
    app.router.redirect_slashes = False
    return Monitoring(_BySegment(app), metrics)


def _route(path: str, endpoints: Mapping[str, site.Endpoint]) -> Route:
    async def endpoint(request: Request) -> Response:
        request.state.route = path
        return await (endpoints.get(request.method) or endpoints["GET"])(request)

    return Route(path, endpoint, methods=list(endpoints))


class _ByPath(BaseRoute):
    """Finds a route without parameters at once, where the router would try each in turn."""

    def __init__(self, routes: Sequence[Route]) -> None:
        self._routes = {each.path: each for each in routes if not each.param_convertors}

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        route = self._routes.get(scope["path"])
        return route.matches(scope) if route else (Match.NONE, {})

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._routes[scope["path"]].handle(scope, receive, send)


async def _unrouted(auth: ConsoleAuth, request: Request, error: Any) -> Response:
    path = request.scope["path"]
    is_for_a_person = request.method == "GET" and "text/html" in request.headers.get("accept", "")
    if is_for_a_person and not path.startswith((PREFIX, tmf.PREFIX)):
        return await auth.serve(site.NO_PAGE, request)
    what = f"there is nothing to {request.method} at this address. /openapi.json lists the routes."
    problem = HttpError(error.status_code, what, dict(error.headers or {}))
    return response_of(failure(problem, path.startswith(tmf.PREFIX)))


class _BySegment:
    """An id may hold a slash, so routes are matched before %2F becomes one."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if b"%" in (raw := scope.get("raw_path") or b""):
            steps = (quote(unquote_to_bytes(each), safe="") for each in raw.split(b"/"))
            scope = {**scope, "path": "/".join(steps)}
        await self._app(scope, receive, send)


def _own_operations(every: Sequence[Operation], metrics: Metrics) -> Iterator[Operation]:
    document = cache(lambda: json.dumps(OpenApiDocument(every).whole()))
    an_object, text = {200: {JSON: {"type": "object"}}}, {200: {"text/plain": {"type": "string"}}}
    reader = AccessRole.READER
    yield Operation(
        "GET",
        "/health",
        None,
        lambda _: Reply('{"status":"ok"}'),
        "getHealth",
        "That the server is alive.",
        an_object,
    )
    yield Operation(
        "GET",
        "/openapi.json",
        reader,
        lambda _: Reply(document()),
        "getOpenApi",
        "This document.",
        an_object,
    )
    yield Operation(
        "GET",
        "/metrics",
        reader,
        lambda _: Reply(metrics.text(), media_type=CONTENT_TYPE_LATEST),
        "getMetrics",
        "For Prometheus.",
        text,
    )
