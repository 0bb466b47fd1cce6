"""How each kind of error is answered, and logged."""

import json
import re
import sqlite3
from collections.abc import Mapping
from typing import Any

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from tssp_pymoo.model.errors import MOST_LISTED, InputError, OutOfSequence, UnknownName
from tssp_pymoo.service.data.event_log import MissedEvents
from tssp_pymoo.service.data.replies import Reply
from tssp_pymoo.service.log import log
from tssp_pymoo.service.reports import PreconditionFailed, PreconditionRequired

# By status: what the schema says of it, and the code that it has if the error brings none.
STATUSES = {
    401: ("The key is missing or wrong", "unauthorized"),
    403: ("The key may not do this, or with no key it comes from elsewhere", "forbidden"),
    404: ("A name is unknown", "unknown-route"),
    405: ("The route has no such method", "unknown-method"),
    408: ("The body did not arrive in time", "too-slow"),
    409: ("It does not fit what has happened", "conflict"),
    412: ("It has changed since the ETag in If-Match", "changed"),
    413: ("The body is too large", "too-large"),
    422: ("Its content is bad", "invalid"),
    428: ("It lifts a protection, and needs If-Match or a key", "precondition-required"),
    503: ("The data cannot be written. Try again", "data-unwritable"),
}
ERRORS = InputError, RequestValidationError, HTTPException, sqlite3.Error, Exception
_LONGEST_LOGGED = 500  # characters


def refusal_for(error: Exception) -> Reply:
    match error:
        case UnknownName():
            return _refusal(404, str(error), error.code)
        case OutOfSequence():
            return _refusal(409, str(error), error.code)
        case PreconditionFailed():
            return _refusal(412, str(error), error.code)
        case PreconditionRequired():
            return _refusal(428, str(error), error.code)
        case MissedEvents():
            return _refusal(410, str(error), error.code, next=error.next)
        case InputError():
            return _refusal(422, str(error), error.code)
        case RequestValidationError():
            faults = error.errors()[:MOST_LISTED]
            return _refusal(
                422, "\n".join(_whose(own, error.body) + _in_words(own) for own in faults)
            )
        case HTTPException():
            return _refusal(error.status_code, error.detail)
        case sqlite3.Error():
            return _refusal(503, f"the data cannot be written, so nothing has changed: {error}")
    message = "this is a fault in tssp-pymoo, whose log has more. Nothing has changed"
    return _refusal(500, message, "internal")


def _refusal(status: int, message: str, code: str | None = None, **more: Any) -> Reply:
    code = code or STATUSES.get(status, STATUSES[422])[1]
    # Escaped to ASCII, since the message may quote text that is no valid Unicode.
    return Reply(status, json.dumps({"message": message, "code": code, **more}))


def response_of(
    request: Request, reply: Reply, headers: Mapping[str, str] | None = None
) -> Response:
    """The reply as it is sent. A refusal is logged."""
    if reply.status >= 400:
        path, refusal = request.scope["raw_path"].decode("latin-1"), json.loads(reply.body)
        line = (
            f"{request.method} {path:.200}: {reply.status} {refusal['code']}: {refusal['message']}"
        )
        log.warning("refused %s", line[:_LONGEST_LOGGED])
    if reply.tag:
        headers = {**(headers or {}), "ETag": f'"{reply.tag}"'}
    return Response(reply.body, reply.status, headers, "application/json")


def _whose(fault: Mapping[str, Any], body: Any) -> str:
    """What to say before a fault in one order of a batch."""
    match fault["loc"]:
        case "body", "orders", int(index), field, *_ if (
            field != "id" and "id" in body["orders"][index]
        ):
            return f"order {body['orders'][index]['id']!s:.200}: "
    return ""


def _in_words(fault: Mapping[str, Any]) -> str:
    """One of pydantic's faults, with the field and the value."""
    field = ".".join(map(str, fault["loc"][1:])) or "the body"
    if fault["type"] == "missing":
        return f"{field} is missing"
    value = f"{json.dumps(fault['input'], ensure_ascii=False, default=str):.60}"
    if fault["type"] == "extra_forbidden":
        return f"there is no field {field}, but {value} is given for it"
    rule = re.sub(r"^(Value error, |\w+ (?=should))", "", fault["msg"]).replace("should", "must")
    return f"{field} {rule}, not {value}"
