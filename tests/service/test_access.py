"""Who gets in, and the starts that are refused."""

import sys

import pytest
from calling import CONTROLLER_KEY, FETCH, KEY, RACK, VIEW_KEY, timeless
from in_process import Application
from serving import AISLE

from tssp_pymoo.service.web.app import ROUTES


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://127.0.0.1", "Sec-Fetch-Site": "same-origin"}, 201),
        ({"Host": "localhost:8000"}, 201),
        ({"Host": "[::1]:8000"}, 201),
        ({"Origin": "https://shop.example"}, 403),
        ({"Origin": "http://127.0.0.1:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"X-Forwarded-For": "192.0.2.1"}, 403),
        ({"Forwarded": "for=192.0.2.1"}, 403),
        ({"Host": "shop.example", "Origin": "http://shop.example"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 403),
    ],
)
def test_with_no_key_a_foreign_web_page_or_a_proxy_is_refused(service, headers, status):
    assert (
        service.client.put(f"{AISLE}/orders/A", json=FETCH, headers=headers).status_code == status
    )
    assert len(timeless(service)["queue"]) == (status == 201)


def every_route(service):
    """Each method and path of the schema, with a name that looks like /health wherever one fits."""
    schema = service.client.get("/openapi.json", headers=bearer(KEY)).json()
    routes = [(method.upper(), path) for path, own in schema["paths"].items() for method in own]
    routes += [("GET", own.path) for own in ROUTES if not own.include_in_schema]
    routes += [("GET", "/openapi.json"), ("GET", "/health/"), ("PUT", "/nowhere/health")]
    routes += [("HEAD", path) for method, path in routes if method == "GET"]
    names = {"aisle": 1, "id": "health", "name": "health", "crane": "health"}
    assert len(routes) > 30
    return [(method, path.format(**names)) for method, path in routes if path != "/health"]


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture
def locked(tmp_path):
    with Application(
        tmp_path, {"1": RACK}, key=KEY, other_keys=(VIEW_KEY, CONTROLLER_KEY)
    ) as service:
        yield service


def test_with_a_key_every_route_and_method_but_health_needs_it(locked):
    assert locked.client.get("/health").json()["status"] == "ok"
    wrong = [
        {},
        *({"Authorization": own} for own in (f"Bearer {KEY.upper()}", "Bearer", KEY, "Basic %")),
    ]
    for method, path in every_route(locked):
        for headers in wrong:
            assert locked.client.request(method, path, headers=headers).status_code == 401, path
        right = bearer(KEY) | {"Host": "wcs.example"}
        assert locked.client.request(method, path, headers=right).status_code not in (401, 403)


def test_the_viewing_key_and_a_browsers_password_only_read(locked):
    for method, path in every_route(locked):
        viewing = locked.client.request(method, path, headers=bearer(VIEW_KEY)).status_code
        password = locked.client.request(method, path, auth=("anyone", KEY)).status_code
        if method in ("GET", "HEAD"):
            assert {viewing, password} <= {200, 404, 422}, path
        else:  # a browser would send its password from any page
            assert (viewing, password) == (403, 401), path


def test_a_controllers_key_reads_and_runs_cranes_but_is_no_operators(locked):
    changes = [
        path.removeprefix(AISLE)
        for method, path in every_route(locked)
        if locked.client.request(method, path, headers=bearer(CONTROLLER_KEY)).status_code != 403
        and method not in ("GET", "HEAD")
    ]
    assert sorted(changes) == ["/commands/health/result", "/cranes/health", "/cranes/health/next"]
    for key, by_operator, status in [
        (CONTROLLER_KEY, False, 200),
        (CONTROLLER_KEY, True, 403),
        (KEY, True, 200),
    ]:
        body = {"state": "down", "by_operator": by_operator}
        assert locked.send("PUT", f"{AISLE}/cranes/left", body, bearer(key))[0] == status
    assert not locked.send("GET", "/overview", None, bearer(CONTROLLER_KEY))[1]["may_change"]


def test_without_the_key_the_console_is_only_a_form_and_no_browser_asks_for_a_password(locked):
    page = locked.client.get("/")
    assert (page.status_code, "Sign in" in page.text) == (401, True)
    assert page.text == locked.client.get("/", headers=bearer(KEY)).text
    ways = (
        locked.client.get(path).headers["WWW-Authenticate"]
        for path in ("/", "/overview", "/metrics")
    )
    assert [way.split()[0] for way in ways] == ["Bearer", "Bearer", "Basic"]


@pytest.mark.parametrize(
    ("flags", "keys", "message"),
    [
        ("--host 0.0.0.0", {}, "host '0.0.0.0' could move the cranes. Set TSSP_API_KEY"),
        ("", {"API": ""}, "TSSP_API_KEY must be"),
        ("", {"API": "x" * 15}, "TSSP_API_KEY must be at least 16"),
        ("", {"VIEW": VIEW_KEY}, "TSSP_VIEW_KEY limits no one unless TSSP_API_KEY is set too"),
        ("", {"API": KEY, "CONTROLLER": KEY}, "and all differ"),
        ("--prefix /cranes", {}, "the proxy that --prefix is for could move the cranes"),
        ("--prefix cranes", {}, "prefix must be a plain path, such as /cranes, not 'cranes'"),
        ("--tolerance 1", {}, "tolerance must be at most 0.49"),
        ("--aisle a.toml", {}, "--aisle takes NAME=FILE"),
        ("--aisle A/B=a.toml", {}, "unlike 'A/B'"),
        ("--aisle A=missing.toml", {}, "missing.toml"),
        ("--remember 0", {}, "remember must be above 0"),
        ("--port 70000", {}, "port must be at most 65535"),
    ],
)
def test_a_bad_start_is_refused_before_it_listens_or_writes(
    tssp, tmp_path, monkeypatch, flags, keys, message
):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it listens"))
    for kind in ("API", "VIEW", "CONTROLLER"):
        monkeypatch.delenv(f"TSSP_{kind}_KEY", raising=False)
    for kind, key in keys.items():
        monkeypatch.setenv(f"TSSP_{kind}_KEY", key)
    status, _, err = tssp("serve", *flags.split())
    assert (status, message in err, [*tmp_path.iterdir()]) == (2, True, []), err


def test_without_the_extra_it_says_what_to_install(tssp, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    status, _, err = tssp("serve")
    assert (status, 'pip install ".[serve]"' in err) == (2, True)
