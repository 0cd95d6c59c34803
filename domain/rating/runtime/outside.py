"""A run's dealings with the host: its files, its hooks and its objects."""

import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from meterbook.domain.rating.effects import Dispatch, Port
from meterbook.domain.rating.limits import CHARACTERS_PER_STEP
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Array, Cell, Handle, RunError, Stem, Value
from meterbook.domain.rating.world import CallKind, ObjectNumber, Plain, closed

_CALL_STEPS = 200
_FILE_NAME_CHARACTERS_MAX = 200
_WINDOWS_ROOT = re.compile(r"[A-Za-z]:|\\\\")


@dataclass(frozen=True)
class HostObject(Handle):
    number: ObjectNumber
    kind = "an object"


def file_name(given: str) -> str:
    """A path within the host's folder. Of a Windows path, only the file's own name counts."""
    parts = [part for part in re.split(r"[\\/]", given.strip()) if part not in ("", ".")]
    if _WINDOWS_ROOT.match(given.strip()):
        parts = [parts[-1].rpartition(":")[2]] if parts else []
    name = "/".join(parts)
    is_inside = ".." not in parts and not given.strip().startswith("/") and ":" not in name
    if not (name and is_inside and name.isprintable() and len(name) <= _FILE_NAME_CHARACTERS_MAX):
        raise RunError(f'"{given[:80]}" is not the name of a file within the folder for files')
    return name


def read_file(run: Run, given: str) -> bytes | None:
    """With what this run has written to it."""
    name = file_name(given)
    if ("file", name) not in run.kept:
        run.spend(_CALL_STEPS)
        run.kept["file", name] = run.world.read_file(name)
    data: bytes | None = run.kept["file", name]
    pieces = [] if data is None else [data]
    for effect in run.effects:
        if isinstance(effect, Dispatch) and effect.port == "files":
            written = effect.payload
            if written["name"] == name and "text" in written:
                if not written["append"]:
                    pieces.clear()
                pieces.append(written["text"].encode())
    data = b"".join(pieces) if pieces else None
    run.spend(len(run.effects) // 8 + len(data or b"") // (CHARACTERS_PER_STEP * 8))
    return data


def read_text(run: Run, given: str) -> str:
    if (data := read_file(run, given)) is None:
        raise RunError(f"there is no file {file_name(given)} in the folder for files")
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise RunError(f"{file_name(given)} is not UTF-8 text. Save it as that.") from None


def write_file(run: Run, given: str, content: str | bytes, *, append: bool) -> None:
    name = file_name(given)
    body = (
        {"text": content} if isinstance(content, str) else {"base64": b64encode(content).decode()}
    )
    what = f"{'Add to' if append else 'Write'} the file {name}"
    dispatch(run, "files", what, {"name": name, "append": append, **body})


def dispatch(run: Run, port: Port, description: str, payload: dict[str, Any]) -> None:
    """A trial only lists it, so it needs no open port."""
    if run.world.commits and not run.world.is_open(port):
        raise RunError(closed(port))
    run.cause(Dispatch(port=port, description=description, payload=payload))


def ask_host(run: Run, kind: CallKind, name: str, arguments: Sequence[Value]) -> Value:
    run.spend(_CALL_STEPS)
    given = [_plain(run, each) for each in arguments]
    return _value(run, run.world.call(kind, name, given, run.next_turn(kind, name)))


def _plain(run: Run, value: Value) -> Plain:
    run.spend(1)
    if isinstance(value, HostObject):
        return value.number
    if isinstance(value, Handle):
        return value.exported(run)
    if isinstance(value, Stem):
        return {tail: _plain(run, cell.value) for tail, cell in value.items()}
    if isinstance(value, Array):
        return [_plain(run, value[index].value) for index in sorted(value)]
    return run.text(value) if isinstance(value, str) else value


def _value(run: Run, answer: Plain) -> Value:
    run.spend(1)
    match answer:
        case ObjectNumber():
            return HostObject(answer)
        case dict():
            return Stem(
                {tail.upper(): Cell(_value(run, each), {}) for tail, each in answer.items()}
            )
        case list():
            return Array({at: Cell(_value(run, each), {}) for at, each in enumerate(answer, 1)})
        case datetime():
            return answer.astimezone(run.zone) if answer.tzinfo else answer.replace(tzinfo=run.zone)
        case str():
            return run.text(answer)
    return answer
