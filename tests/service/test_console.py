"""The operator's console, in a real browser."""

from datetime import UTC, datetime, timedelta
from itertools import combinations, count

import pytest
from calling import FETCH, KEY, SIDE_RACK, STORE, VIEW_KEY
from helpers import READ_RIGHTWARDS_ON_ONE_LINE
from serving import Server, order_path

AISLES = 22
MARKUP = "<img src=x onerror=alert(1)></td><script>alert(2)</script>"
CROWDED_STATIONS = {f"conveyor from the dock {n}": n for n in (1, 2, 3, 30, 31)} | {"S" * 90: 60}
_names = count()


class Aisle:
    """One of the service's, which no other test uses."""

    def __init__(self, server):
        self.server, self.name = server, f"A{next(_names)}"
        self.heard()

    def send(self, method, path="", body=None, headers=None):
        status, reply = self.server.send(
            method, f"/v1/aisles/{self.name}{path}", body, headers, KEY
        )
        assert status < 300, reply
        return reply

    def heard(self):
        for side, crane in self.send("GET")["cranes"].items():
            place = {"column": crane["column"]}
            self.send("PUT", f"/cranes/{side}", place, {"If-Match": crane["etag"]})

    def do(self, *results):
        for result in results:
            command = self.send("POST", "/cranes/left/next")
            self.send("PUT", f"/commands/{command['id']}/result", {"result": result})

    def add(self, name, order):
        self.send("PUT", order_path(name), order | {"crane": "left"})

    def order(self, name):
        return self.send("GET", order_path(name))

    def left(self):
        return self.send("GET")["cranes"]["left"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    flags = [f"--aisle=A{number}={SIDE_RACK}" for number in range(AISLES - 1)]
    names = "".join(f'"{name}" = [{column}, 1]\n' for name, column in CROWDED_STATIONS.items())
    (crowded := folder / "crowded.toml").write_text(f"safety_gap = 4\n[stations]\n{names}")
    flags.append(f"--aisle=crowded={crowded}")
    global _names
    _names = count()
    with Server(
        folder, *flags, "--policy=nearest", "--prefix=/cranes", key=KEY, TSSP_VIEW_KEY=VIEW_KEY
    ) as own:
        yield own


@pytest.fixture
def aisle(server):
    return Aisle(server)


class Console:
    def __init__(self, browser, server, key=KEY, size=(1280, 800)):
        self.page = page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        self.faults = []
        for event in ("pageerror", "dialog"):
            page.on(event, self.faults.append)
        page.on("console", lambda own: "Failed to load" in own.text or self.faults.append(own.text))
        page.on(
            "request",
            lambda own: own.url.startswith(f"{server.url}/cranes") or self.faults.append(own),
        )
        page.set_default_timeout(20_000)
        page.goto(f"{server.url}/cranes")
        self.sign_in(key)

    def sign_in(self, key):
        self.page.get_by_label("The service's key").fill(key)
        self.page.keyboard.press("Enter")

    def refresh(self):
        self.page.evaluate("refresh()")

    def item(self, aisle, text):
        """One of those that need attention."""
        self.refresh()
        return self.page.locator("#attention li", has_text=f"Aisle {aisle.name},").filter(
            has_text=text
        )

    def select(self, aisle):
        self.page.locator(f'.aisle[data-key="{aisle.name}"]').click()
        self.page.locator("#detail h2", has_text=aisle.name).wait_for()

    def act(self, where, label, **fields):
        """Press a button, fill in its dialog and confirm. Gives the outcome that is shown."""
        where.get_by_role("button", name=label, exact=True).click()
        for name, value in fields.items():
            field = self.page.locator(f"dialog [name={name}]")
            field.select_option(value) if isinstance(value, str) else field.fill(str(value))
        return self.confirm()

    def confirm(self):
        dialog = self.page.locator("dialog")
        with self.page.expect_request(lambda request: request.method != "GET"):
            dialog.get_by_role("button", name="Confirm").click()
        dialog.locator("[role=status] p").first.wait_for()
        outcome = dialog.get_by_role("status").inner_text()
        self.page.keyboard.press("Escape")
        return outcome


def an_operators_console(browser, server):
    own = Console(browser, server)
    own.page.locator(".aisle").first.wait_for()
    yield own
    own.page.close()
    assert own.faults == []


console = pytest.fixture(an_operators_console, name="console")
colleague = pytest.fixture(an_operators_console, name="colleague")


def test_a_failed_pick_is_tried_again_or_cancelled_but_only_once_that_is_confirmed(console, aisle):
    aisle.add(MARKUP, FETCH)
    aisle.add("B", FETCH | {"layer": 4, "after": [MARKUP]})
    aisle.do("slot-empty")
    item = console.item(aisle, "<img src=x on…t(2)</script>: slot-empty: the pick at (14, 3)")
    assert "left crane, since " in item.inner_text()
    item.get_by_role("button", name="Cancel").click()
    console.page.keyboard.press("Enter")  # which goes back
    assert aisle.order(MARKUP)["state"] == "failed"
    assert console.act(item, "Try again") == "The order goes on."
    aisle.do("slot-empty")
    outcome = console.act(console.item(aisle, "slot-empty"), "Cancel")
    assert "Order B was after <img src=x onerror=alert…(2)</script>, and no" in outcome
    assert (aisle.order(MARKUP)["state"], console.page.locator("img").count()) == ("cancelled", 0)


def test_a_load_whose_slot_is_full_gets_another_or_is_tried_again_once_that_is_cleared(
    console, aisle
):
    aisle.add("S", STORE)
    aisle.do("done", "slot-full")
    assert console.act(
        console.item(aisle, "slot-full"), "Choose another slot", column=60
    ).startswith("Refused: order S: the left crane cannot reach")
    console.act(console.item(aisle, "slot-full"), "Choose another slot", column=20, layer=5)
    aisle.do("slot-full")
    console.act(console.item(aisle, "the drop at (20, 5) failed"), "Try again")
    aisle.do("done")
    assert [aisle.order("S")[key] for key in ("state", "column", "layer")] == ["done", 20, 5]


def test_a_crane_that_is_down_is_located_unloaded_and_set_up(console, aisle):
    aisle.add("R", FETCH)
    aisle.do("done")
    aisle.send("POST", "/cranes/left/next")
    aisle.send("PUT", "/cranes/left", {"state": "down"})
    item = console.item(
        aisle, "The left crane is down between columns 0 and 14, with the load of R"
    )
    assert console.act(item, "Book off R", state="done") == "The order has ended."
    console.act(console.item(aisle, "is down"), "Report position", column=7.5)
    console.act(console.item(aisle, "is down at column 7.5"), "Set the crane up")
    assert [aisle.left()[key] for key in ("state", "stretch", "loads")] == ["up", [7.5, 7.5], []]
    assert aisle.order("R")["state"] == "done"


def test_a_refused_drop_goes_to_another_station_or_is_booked_off(console, aisle):
    aisle.add("R", FETCH)
    aisle.do("done", "refused")
    console.act(console.item(aisle, "refused"), "Choose another station", station="out-1")
    aisle.do("refused")
    console.act(console.item(aisle, "the drop at station out-1 failed"), "Book off")
    assert aisle.order("R")["state"] == "cancelled"
    item = console.item(aisle, "The left crane may be anywhere between columns 0 and 18")
    console.act(item, "Report position", column=15)
    assert aisle.left()["stretch"] == [15, 15]


def test_a_station_is_closed_and_reopened_and_an_aisle_paused_and_resumed(console, aisle):
    console.select(aisle)
    console.act(detail := console.page.locator("#detail"), "Close a station", station="in-2")
    console.act(detail, "Pause the aisle")
    console.act(detail.locator("tr", has_text="right"), "Set the crane down")
    known = aisle.send("GET")
    assert (known["paused"], known["stations"]["in-2"]["open"]) == (True, False)
    assert known["cranes"]["right"]["state"] == "down"
    console.act(console.item(aisle, "Station in-2 is closed"), "Reopen")
    console.act(console.item(aisle, "The aisle is paused"), "Resume the aisle")
    known = aisle.send("GET")
    assert (known["paused"], known["stations"]["in-2"]["open"]) == (False, True)


def test_orders_that_wait_for_a_slot_are_freed(console, aisle):
    console.select(aisle)
    console.act(
        console.page.locator("#detail"), "Correct a slot", column=14, layer=3, content="full"
    )
    aisle.add("BACK", FETCH | {"depth": 2})
    aisle.add("S", STORE | {"column": 5})
    aisle.add("R", FETCH | {"column": 5})
    aisle.send("DELETE", "/orders/S")
    console.act(
        console.item(aisle, "a load stands in front of it, at (14, 3)"), "The slot is empty"
    )
    console.act(console.item(aisle, "S was to bring its load"), "Fetch anyway")
    assert [aisle.order(name)["code"] for name in ("BACK", "R")] == ["queued", "queued"]


def test_any_order_of_the_list_is_paused_resumed_or_given_another_crane(console, aisle):
    aisle.add("R", FETCH)
    console.select(aisle)
    for label, fields in [("Pause", {}), ("Choose a crane", {"crane": "right"})]:
        console.page.locator("#orders").get_by_role("button", name="Change").click()
        console.act(console.page.locator("dialog"), label, **fields)
    assert [aisle.order("R")[key] for key in ("paused", "crane")] == [True, "right"]
    console.act(console.item(aisle, "it is paused"), "Resume")
    assert not aisle.order("R")["paused"]


def test_silent_cranes_are_set_down_and_many_of_them_bury_nothing_else(console, aisle):
    def all_fall_silent(route):
        overview = route.fetch().json()
        for own in overview["aisles"]:
            own["troubles"] = [t for t in own["troubles"] if t["code"] != "crane-silent"]
            for side, crane in own["cranes"].items():
                crane["silent"] = True
                own["troubles"].append({"code": "crane-silent", "since": own["now"], "crane": side})
        route.fulfill(json=overview)

    aisle.add("R", FETCH)
    aisle.send("POST", "/cranes/left/next")
    aisle.send("PUT", "/stations/left", {"open": False})
    console.page.route("**/overview", all_fall_silent)
    item = console.item(aisle, "The left crane is silent")
    console.page.get_by_text(f"{2 * AISLES} cranes are silent").wait_for()
    assert console.item(aisle, "is closed").bounding_box()["y"] < item.bounding_box()["y"]
    assert item.get_by_role("button").all_inner_texts() == ["Set the crane down"]
    console.act(item, "Set the crane down")
    assert aisle.left()["state"] == "down"
    console.page.unroute_all(behavior="ignoreErrors")


def test_an_action_whose_reply_is_lost_is_confirmed_again_and_undoes_nothing(console, aisle):
    def lose_the_reply(route):
        route.fetch()
        route.fulfill(status=502, body="<h1>Bad Gateway</h1>")

    aisle.send("PUT", "/stations/left", {"open": False})
    console.page.route("**/stations/left", lose_the_reply, times=1)
    console.item(aisle, "is closed").get_by_role("button", name="Reopen").click()
    console.page.get_by_role("button", name="Confirm").click()
    console.page.get_by_text("No answer (status 502), so it may or may not be done").wait_for()
    aisle.send("PUT", "/stations/left", {"open": False})
    console.page.get_by_role("button", name="Confirm").click()
    console.page.get_by_text("The station is open.").wait_for()
    assert not aisle.send("GET")["stations"]["left"]["open"]


@pytest.mark.parametrize("notices", [True, False])
def test_a_remedy_does_nothing_once_a_colleague_has_dealt_with_its_trouble(
    console, colleague, aisle, notices
):
    aisle.add("S", STORE)
    aisle.do("done", "slot-full")
    console.item(aisle, "slot-full").get_by_role("button", name="Try again").click()
    if not notices:
        console.page.route(
            "**/orders/S",
            lambda route: route.abort() if route.request.method == "GET" else route.continue_(),
        )
    colleague.act(colleague.item(aisle, "slot-full"), "Choose another slot", column=20)
    if not notices:
        console.page.get_by_role("button", name="Confirm").click()
    console.page.get_by_text("someone else has dealt with it").wait_for()
    assert console.page.locator("dialog button:visible").all_inner_texts() == ["Close"]
    assert aisle.send("GET", "/slots?column=14&layer=3")["full"]
    console.page.unroute_all(behavior="ignoreErrors")


def test_two_operators_place_the_cranes_after_a_broken_gap(console, colleague, aisle):
    aisle.add("R", FETCH)
    aisle.send("POST", "/cranes/left/next")
    aisle.send("PUT", "/cranes/right", {"state": "down", "column": 16})
    console.act(console.item(aisle, "the safety gap was broken"), "Place left", column=9)
    item = colleague.item(aisle, "an operator must place the right crane")
    assert "stopped" in colleague.page.locator(f'.aisle[data-key="{aisle.name}"]').inner_text()
    assert colleague.act(item, "Place right", column=16) == "The position is noted."
    known = aisle.send("GET")
    assert (known["stopped"], known["cranes"]["right"]["stretch"]) == (None, [16, 16])


def test_a_closed_station_says_whom_it_holds_up_and_they_get_another(console, aisle):
    aisle.add("OUT", FETCH | {"station": "out-1"})
    aisle.do("done")
    aisle.add("IN", STORE | {"column": 5, "station": "out-1"})
    for name in ("out-1", "left"):
        aisle.send("PUT", f"/stations/{name}", {"open": False})
    item = console.item(aisle, "Station out-1 is closed, and holds up the left crane with OUT, IN")
    item.get_by_role("button", name="Another station for IN").click()
    choices = console.page.locator("dialog option").all_inner_texts()
    assert choices[-2:] == ["left (closed)", "out-1 (closed)"]
    console.page.select_option("dialog select", "in-1")
    console.confirm()
    assert aisle.order("IN")["station"] == "in-1"


def test_a_refused_drive_is_named(console, aisle):
    aisle.send("PUT", "/cranes/left", {"column": 30})
    aisle.send("PUT", "/orders/R", FETCH | {"crane": "right"})
    aisle.send("POST", "/cranes/right/next")
    aisle.do("refused")
    console.item(aisle, "it has refused to drive to (10, 1)").wait_for()


def test_no_stations_name_is_cut_or_covers_another(console):
    console.page.locator('.aisle[data-key="crowded"]').click()
    console.page.locator("#detail h2", has_text="crowded").wait_for()
    picture = console.page.locator("#detail svg").bounding_box()
    boxes = [own.bounding_box() for own in console.page.locator("#detail .station text").all()]
    assert len(boxes) == len(CROWDED_STATIONS) + 2
    for box in boxes:
        assert picture["x"] <= box["x"] <= picture["x"] + picture["width"] - box["width"]
        assert box["y"] + box["height"] <= picture["y"] + picture["height"]
    for a, b in combinations(sorted(boxes, key=lambda box: box["x"]), 2):
        assert a["y"] != b["y"] or a["x"] + a["width"] <= b["x"]


def many_orders(aisle):
    past = (datetime.now(UTC) - timedelta(minutes=5)).isoformat()
    orders = [FETCH | {"id": f"{aisle.name}-{n:03}", "column": 5 + n % 50} for n in range(300)]
    orders[250]["due"] = past
    aisle.send("POST", "/orders", {"orders": orders})


def test_any_order_is_found_and_a_refresh_keeps_focus_selection_and_scroll(console, aisle):
    page = console.page
    many_orders(aisle)
    aisle.send("DELETE", f"/orders/{aisle.name}-299")
    console.item(aisle, "Overdue orders: 1").get_by_role("button", name="Show them").click()
    assert "Overdue since" in page.locator("#orders tr", has_text=f"{aisle.name}-250").inner_text()
    page.reload()
    assert "Overdue since" in page.locator("#orders tr", has_text=f"{aisle.name}-250").inner_text()
    assert page.locator("#orders tbody tr").count() == 1
    page.fill("#search", f"{aisle.name.lower()}-29")
    assert "Cancelled at" in page.locator("#orders tr", has_text=f"{aisle.name}-299").inner_text()
    page.fill("#search", "")
    page.get_by_role("button", name="Later").click()
    row = page.locator("#orders tr", has_text=f"{aisle.name}-090")
    row.locator("bdi").first.select_text()
    row.get_by_role("button").focus()
    script = "[document.activeElement.closest('tr').dataset.key, `${getSelection()}`, scrollY]"
    before = page.evaluate(script)
    aisle.send("PATCH", f"/orders/{aisle.name}-090", {"priority": 77})
    row.get_by_text("77", exact=True).wait_for()
    assert page.evaluate(script) == before
    assert (before[:2], before[2] > 1000) == ([f"{aisle.name}-090"] * 2, True)
    title = page.title()
    aisle.send("PUT", "/cranes/right", {"state": "down"})
    page.wait_for_function("title => document.title !== title", arg=title)
    shown = "[document.title, byId('count').innerText, byId('attention').firstChild.innerText]"
    texts = page.evaluate(shown)
    troubles = texts[1].split()[0]
    assert texts == [f"({troubles}) Cranes", f"{troubles} to check", f"Needs attention: {troubles}"]
    assert 0 <= page.locator("#count").bounding_box()["y"] < 50
    page.route("**/overview", lambda route: route.abort())
    page.get_by_text("What you see is out of date").wait_for()
    assert 0 <= page.locator("#alarm").bounding_box()["y"] < 100


def test_on_a_tablet_no_id_breaks_the_slots_beside_it(browser, server, aisle):
    ids = ["משטח 12", "L" * 200, "\u202eA\u2069\u202e"]
    for number, name in enumerate(ids):
        aisle.add(name, FETCH | {"layer": number + 1, "after": ids[:number]})
    aisle.send("POST", "/cranes/left/next")
    console = Console(browser, server, size=(768, 1024))
    console.select(aisle)
    assert (
        console.page.eval_on_selector_all("td .unbroken", READ_RIGHTWARDS_ON_ONE_LINE) == [True] * 8
    )
    assert console.page.evaluate("document.documentElement.scrollWidth") == 768
    assert console.page.get_by_title(ids[1]).first.inner_text() == f"{'L' * 13}…{'L' * 13}"
    console.page.close()


def test_a_wrong_key_is_asked_for_again_and_the_viewing_key_offers_no_action(
    browser, server, aisle
):
    aisle.add("R", FETCH)
    aisle.do("slot-empty")
    console = Console(browser, server, key="wröng")
    console.page.get_by_text("That key is wrong.").wait_for()
    console.sign_in(VIEW_KEY)
    console.select(aisle)
    console.item(aisle, "slot-empty").wait_for()
    offered = console.page.locator("button:visible:not(.aisle)").all_inner_texts()
    assert set(offered) - {"Show them"} == {"Sign out", console.page.inner_text("#count")}
    console.page.get_by_role("button", name="Sign out").click()
    assert "slot-empty" not in console.page.locator("main").text_content()
    console.page.close()
