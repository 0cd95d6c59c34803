"""Failures as answers: problem details (RFC 9457), and for TMF635 its own Error."""

from http import HTTPStatus

from meterbook.application.access.receipts import KeyReusedError
from meterbook.domain.errors import (
    FAULTS_SHOWN_MAX,
    DamageError,
    InputError,
    MeterbookError,
    NotFoundError,
    RefusedError,
    StoreError,
)
from meterbook.domain.values.value import Value

PROBLEM_JSON = "application/problem+json"


class HttpError(MeterbookError):
    def __init__(self, status: int, detail: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status, self.headers = status, headers or {}


class FaultView(Value):
    cause: str
    source: str | None
    line: int | None
    column: int | None
    remedy: str | None


class Problem(Value):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    faults: tuple[FaultView, ...] = ()


class Error(Value):
    code: str
    reason: str
    message: str
    status: str


_STATUSES: tuple[tuple[type[Exception], int], ...] = (
    (KeyReusedError, 422),
    (InputError, 400),
    (NotFoundError, 404),
    (RefusedError, 409),
    (DamageError, 500),
    (StoreError, 503),
)


def problem_of(error: Exception) -> Problem:
    status = next((code for kind, code in _STATUSES if isinstance(error, kind)), 500)
    status = error.status if isinstance(error, HttpError) else status
    is_expected = isinstance(error, MeterbookError)
    faults = error.faults[:FAULTS_SHOWN_MAX] if isinstance(error, InputError) else ()
    return Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=_sendable(str(error))
        if is_expected
        else "Meterbook failed. The server's log has more.",
        faults=tuple(
            FaultView(
                cause=_sendable(each.cause),
                source=_sendable(each.source) or None,
                line=each.line,
                column=each.column,
                remedy=_sendable(each.remedy) or None,
            )
            for each in faults
        ),
    )


def as_tmf(problem: Problem) -> Error:
    code = str(problem.status)
    return Error(code=code, reason=problem.title, message=problem.detail, status=code)


def _sendable(text: str) -> str:
    return text.encode(errors="replace").decode()
