"""What every request goes through: its key, its limits, its ETag and its idempotency key."""

import json
import logging
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from ipaddress import ip_address
from urllib.parse import unquote, urlsplit

from anyio import to_thread
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse

from meterbook.application.access.keys import KeyView, holder_of
from meterbook.application.access.receipts import Receipts, UnderWayError
from meterbook.application.commands.callers import Caller
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.api_key import AccessRole
from meterbook.domain.errors import InputError, MeterbookError
from meterbook.domain.values.identity import idempotency_key
from meterbook.entrypoints.http.bodies import Body
from meterbook.entrypoints.http.operation import JSON, HttpCall, Operation, Reply
from meterbook.entrypoints.http.problems import PROBLEM_JSON, HttpError, as_tmf, problem_of

ANONYMOUS = "http"
_SHORT_BYTES_MAX = 10_000
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}

_log = logging.getLogger("meterbook.http")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class RequestPipeline:
    commands: CommandRunner
    needs_keys: bool = True
    public_url: str | None = None

    async def serve(self, operation: Operation, request: Request) -> Response:
        body = Body()
        try:
            if _is_short(request) and not operation.files:
                # Each passage to a thread costs a tenth of a small request, so this makes one.
                await body.take(request, _SHORT_BYTES_MAX)
                reply = await to_thread.run_sync(self._admit_and_run, operation, request, body)
            else:
                call = await to_thread.run_sync(self._admitted, operation, request, body)
                if operation.files:
                    await body.take_files(request, operation.files, operation.bytes_max)
                elif operation.method != "GET":
                    await body.take(request, operation.bytes_max)
                reply = await to_thread.run_sync(self._run, operation, call)
        except ClientDisconnect:
            reply = failure(InputError("the body was cut short"), operation.is_tmf)
        except Exception as error:
            if not isinstance(error, MeterbookError):
                _log.exception("%s failed", operation.name)
            reply = failure(error, operation.is_tmf)
        finally:
            if not body.is_handed_over:
                body.remove()
        if isinstance(reply.body, str):
            reply.body = body.without_folder(reply.body)
        return response_of(reply)

    def origin(self, request: Request) -> str:
        return (self.public_url or str(request.base_url)).rstrip("/")

    def _admit_and_run(self, operation: Operation, request: Request, body: Body) -> Reply:
        return self._run(operation, self._admitted(operation, request, body))

    def _admitted(self, operation: Operation, request: Request, body: Body) -> HttpCall:
        key, origin = self._holder(operation.role, request), self.origin(request)
        return HttpCall(key, path_of(request), query_of(request), request.headers, origin, body)

    def _holder(self, role: AccessRole | None, request: Request) -> KeyView | None:
        if role is None:
            return None
        if not self.needs_keys:
            require_local(request)
            request.state.actor = ANONYMOUS
            return None
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        secret = token.strip() if scheme.lower() == "bearer" else request.headers.get("x-api-key")
        key = holder_of(self.commands, secret) if secret else None
        if not key:
            cause = "the key is not known, or was revoked" if secret else "this needs a key"
            remedy = "`meterbook keys create` makes one; send it as Authorization: Bearer KEY."
            raise HttpError(401, f"{cause}. {remedy}", {"WWW-Authenticate": "Bearer"})
        request.state.actor = key.actor
        if not key.role.covers(role):
            raise HttpError(403, f"this needs the role {role}, and the key has {key.role}")
        return key

    def _run(self, operation: Operation, call: HttpCall) -> Reply:
        caller = Caller(call.key.actor if call.key else ANONYMOUS)
        with self.commands.callers.acting_as(caller):
            if operation.method == "GET":
                return self._get(operation, call)
            if call.body.data and not operation.accepts(call.body.media_type):
                raise HttpError(415, f"the Content-Type must be {' or '.join(operation.takes)}")
            if (expected := call.headers.get("if-match")) is not None:
                caller.precondition = partial(_require_match, operation, call.path, expected)
            if (key := call.headers.get("idempotency-key")) is None:
                return operation.handle(call)
            return self._once(operation, call, caller, idempotency_key(key.strip('"')) or "")

    def _get(self, operation: Operation, call: HttpCall) -> Reply:
        """The ETag and what it stands for are read at one moment."""
        with self.commands.reading() if operation.tag else nullcontext() as work:
            reply = operation.handle(call)
            if operation.tag and work:
                reply.headers["ETag"] = operation.tag(work, call.path)
        return reply

    def _once(self, operation: Operation, call: HttpCall, caller: Caller, key: str) -> Reply:
        first: list[Reply] = []

        def act(run: str) -> str:
            caller.run = run
            first.append(reply := operation.handle(call))
            text = call.body.without_folder(reply.again or str(reply.body))
            return json.dumps([text, reply.status, reply.media_type, reply.headers])

        headers = map(call.headers.get, operation.headers)
        asked = [operation.name, call.path, call.query, *headers]
        call.body.digest.update(json.dumps(asked).encode())
        owner = call.key.id if call.key else ANONYMOUS
        kept = Receipts(self.commands).once(f"{owner} {key}", call.body.digest.hexdigest(), act)
        if kept is None:
            return first[0]
        again = Reply(*json.loads(kept))
        again.headers["Idempotent-Replayed"] = "true"
        return again


def _is_short(request: Request) -> bool:
    """Any longer body is taken only from a caller whose key has been checked."""
    length = request.headers.get("content-length", "0")
    is_stated = "transfer-encoding" not in request.headers
    return is_stated and length.isdecimal() and int(length[:9]) <= _SHORT_BYTES_MAX


def require_local(request: Request) -> None:
    """Without keys, any page in the user's browser could call, or rename its host to ours."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        is_local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        is_local = False
    if not is_local or origin not in (None, f"{request.url.scheme}://{host}"):
        raise HttpError(
            403, "without keys, the server answers only at a loopback address, and no other site"
        )


def _require_match(
    operation: Operation, path: Mapping[str, str], expected: str, work: UnitOfWork
) -> None:
    if not operation.tag:
        raise InputError("If-Match: this route changes nothing that has an ETag")
    if expected.strip() != "*" and operation.tag(work, path) not in map(
        str.strip, expected.split(",")
    ):
        raise HttpError(412, "it has changed since its ETag was given. Get it again.")


def path_of(request: Request) -> dict[str, str]:
    return {name: _storable(unquote(text)) for name, text in request.path_params.items()}


def query_of(request: Request) -> list[tuple[str, str]]:
    return [(_storable(name), _storable(text)) for name, text in request.query_params.multi_items()]


def _storable(text: str) -> str:
    if "\0" in text:
        raise InputError("the address holds a NUL")
    return text


def failure(error: Exception, is_tmf: bool) -> Reply:
    problem = problem_of(error)
    headers = dict(error.headers) if isinstance(error, HttpError) else {}
    if problem.status == 503 or isinstance(error, UnderWayError):
        headers["Retry-After"] = "1"
    shown, media_type = (as_tmf(problem), JSON) if is_tmf else (problem, PROBLEM_JSON)
    return Reply(shown.model_dump_json(), problem.status, media_type, headers)


def response_of(reply: Reply) -> Response:
    headers, media_type = (
        _HEADERS | reply.headers,
        None if reply.status == 204 else reply.media_type,
    )
    if isinstance(reply.body, str | bytes):
        return Response(reply.body, reply.status, headers, media_type)
    return StreamingResponse(reply.body, reply.status, headers, media_type)
