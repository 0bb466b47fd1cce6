"""The web application: the routes behind their guards, and the answers to errors."""

from importlib.metadata import version

from fastapi import Depends, FastAPI, Request, Response
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from tssp_pymoo.service import responses
from tssp_pymoo.service.site import Site
from tssp_pymoo.service.web import aisle_routes, site_routes
from tssp_pymoo.service.web.guards import Guards, Keys, head_as_get
from tssp_pymoo.service.web.metrics import Metrics
from tssp_pymoo.service.web.parameters import refuse_what_would_be_ignored
from tssp_pymoo.service.web.refusals import ERRORS, STATUSES, refusal_for, response_of

ROUTES = [
    route
    for router in (aisle_routes.router, site_routes.router, site_routes.keyless_router)
    for route in router.routes
    if isinstance(route, APIRoute)
]


def application(site: Site, keys: Keys | None, prefix: str = "") -> FastAPI:
    """`prefix` is a path under which a proxy passes requests on unchanged."""
    app = FastAPI(
        title="tssp-pymoo",
        summary="One safe command at a time, for stacker cranes that share a rail.",
        version=version("tssp-pymoo"),
        servers=[{"url": prefix}] if prefix else None,
        docs_url=None,  # those pages load scripts from the internet
        redoc_url=None,
        redirect_slashes=False,
        responses={
            n: {"model": responses.Refusal, "description": d} for n, (d, _) in STATUSES.items()
        },
        dependencies=[Depends(refuse_what_would_be_ignored)],
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.site, app.state.has_key, app.state.metrics = site, keys is not None, Metrics(site)
    keyed = [Depends(HTTPBearer(auto_error=False))] if keys else []  # only tells the schema
    app.include_router(aisle_routes.router, dependencies=keyed)
    app.include_router(site_routes.router, dependencies=keyed)
    app.include_router(site_routes.keyless_router)
    for kind in ERRORS:
        app.add_exception_handler(kind, _refused)
    app.add_middleware(Guards, keys=keys, prefix=prefix)
    app.add_middleware(app.state.metrics.timing)
    app.add_middleware(head_as_get)
    return app


async def _refused(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, HTTPException) and error.status_code in (404, 405):
        path = request.scope["path"]
        headers = {"Allow": ", ".join(_methods_at(path))} if error.status_code == 405 else None
        error = HTTPException(error.status_code, f"{request.method} {path:.200}: {error.detail}")
    if (refusal := refusal_for(error)).status == 422:
        await aisle_routes.keep_protections(request)
    return response_of(request, refusal, headers)


def _methods_at(path: str) -> list[str]:
    """Starlette would name only those of the first route that fits."""
    fitting = (route for route in ROUTES if route.path_regex.match(path))
    methods = {method for route in fitting for method in route.methods or ()} or {"GET"}
    return sorted(methods | {"HEAD"} if "GET" in methods else methods)
