"""What the routes take from a request besides its body."""

import hashlib
import json
from collections.abc import Callable
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import Depends, Header, Path, Query, Request, Response
from pydantic import BaseModel, BeforeValidator, Field

from tssp_pymoo.model.errors import InputError, UnknownName
from tssp_pymoo.model.limits import LONGEST_NAME
from tssp_pymoo.service.aisle import ServedAisle
from tssp_pymoo.service.data.replies import Reply, RequestKey
from tssp_pymoo.service.reports import Preconditions
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.site import Site
from tssp_pymoo.service.views import Viewer
from tssp_pymoo.service.waiting import LONGEST_WAIT
from tssp_pymoo.service.web.refusals import refusal_for, response_of

# The guards leave a name's slashes encoded until the route is found.
Name = Annotated[str, BeforeValidator(unquote)]
Id = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME), BeforeValidator(unquote)]
# The dispatcher judges it, so that an unknown crane is an unknown name, like any other.
Crane = Annotated[Any, Path(json_schema_extra={"type": "string", "enum": ["left", "right"]})]
Wait = Annotated[
    float,
    Query(ge=0, le=60, description=f"The seconds to wait. It ends after {LONGEST_WAIT:g} anyway."),
]


async def _site(request: Request) -> Site:
    return request.app.state.site


TheSite = Annotated[Site, Depends(_site)]


async def _aisle(site: TheSite, aisle: Annotated[Name, Path(examples=["1"])]) -> ServedAisle:
    if aisle not in site.aisles:
        raise UnknownName(f"there is no aisle {aisle!r}, only {', '.join(site.aisles)}")
    return site.aisles[aisle]


Aisle = Annotated[ServedAisle, Depends(_aisle)]
_Outcome = BaseModel | tuple[BaseModel, bool]
"""A reply's body, perhaps with whether something new was made."""


def reply_with(body: BaseModel, status: int = 200) -> Reply:
    return Reply(status, body.model_dump_json(), getattr(body, "etag", None))


class Looker:
    """What answers with a view of the request's aisle."""

    def __init__(self, request: Request, aisle: ServedAisle) -> None:
        self._request, self._aisle = request, aisle

    async def __call__(self, view: Callable[[Viewer], BaseModel]) -> Response:
        reply = await self._aisle.look(lambda own: reply_with(view(Viewer(own))))
        return response_of(self._request, reply)


async def _looker(request: Request, aisle: Aisle) -> Looker:
    return Looker(request, aisle)


Look = Annotated[Looker, Depends(_looker)]


class Changer:
    """What makes a request's change to its aisle. With a key, it does so only once."""

    def __init__(
        self, request: Request, aisle: ServedAisle, key: RequestKey | None, if_match: str | None
    ) -> None:
        self._request, self._aisle, self._key = request, aisle, key
        self.preconditions = Preconditions(if_match, has_key=key is not None)

    async def __call__(self, call: Callable[[ServedDispatcher], _Outcome]) -> Response:
        def reply_to(dispatcher: ServedDispatcher) -> Reply:
            # A refusal is kept too, or its repeat could succeed once things have changed.
            try:
                outcome = call(dispatcher)
            except InputError as error:
                return refusal_for(error)
            body, is_new = outcome if isinstance(outcome, tuple) else (outcome, False)
            return reply_with(body, 201 if is_new else 200)

        if self._key:
            return response_of(self._request, await self._aisle.change_once(reply_to, self._key))
        return response_of(self._request, await self._aisle.change(reply_to))


async def _changer(
    request: Request,
    aisle: Aisle,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=LONGEST_NAME,
            description="A repeat with this key gets the first reply, and changes nothing.",
        ),
    ] = None,
    if_match: Annotated[
        str | None,
        Header(alias="If-Match", description="The ETag of the state that this is meant for."),
    ] = None,
) -> Changer:
    if key is None:
        return Changer(request, aisle, None, if_match)
    content = [request.method, request.scope["path"], json.loads(await request.body() or "null")]
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    return Changer(request, aisle, RequestKey(key, digest), if_match)


Change = Annotated[Changer, Depends(_changer)]


async def refuse_what_would_be_ignored(request: Request) -> None:
    route, given = request.scope["route"], request.query_params
    known = [parameter.name for parameter in route.dependant.query_params]
    for name in given:
        if name not in known:
            raise InputError(f"this route has no query parameter {name!r}")
        if len(given.getlist(name)) > 1:
            raise InputError(f"{name} is given twice")
    if not route.body_field and (body := await request.body()) and json.loads(body):
        raise InputError(f"this route takes no body, but {json.loads(body)!r:.60} is given")
