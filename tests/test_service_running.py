"""`tssp serve` on loopback: whole shifts, the schema, the page, the example and the manual."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import LAYOUTS, ROOT
from in_process import Application
from serving import AISLE, Server, order_path
from warehouse import Collision, rack_file, run_shift

EXCEPTIONS = {"slot-empty", "slot-full", "refused", "breakdown", "closed station", "pause"}


def test_a_shift_with_every_exception_and_kills_is_safe_and_ends(tmp_path):
    rack = rack_file("side", tmp_path)
    with Server(tmp_path, f"--aisle=1={rack}") as server:
        seen = run_shift(server, "side", rack, seed=3, kills=2)
    assert set(+seen) >= {*EXCEPTIONS, "kill", "lost reply", "late repeat"}


@pytest.mark.parametrize(
    ("layout", "changes"),
    [
        *((layout, {}) for layout in LAYOUTS),
        ("middle", {"shuttles": 2}),
        ("cells", {"dwell": "home"}),
    ],
)
def test_a_shift_is_safe_and_ends_on_every_layout(layout, changes, tmp_path):
    rack = rack_file(layout, tmp_path, **changes)
    with Application(tmp_path, {"1": rack}, policy="nearest") as service:
        assert run_shift(service, layout, rack, seed=2, orders=12)["done"] > 12


def test_without_the_rule_of_the_stretches_the_mock_sees_a_collision(tmp_path, monkeypatch):
    for module in ("commanding", "reports"):
        monkeypatch.setattr(f"tssp_pymoo.live.{module}.room", lambda state, side: 1000)
    rack = rack_file("side", tmp_path)
    with Application(tmp_path, {"1": rack}) as service, pytest.raises(Collision):
        run_shift(service, "side", rack, seed=3)


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    # Known names, so that most requests reach the dispatcher, and no wait for a command.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\naisle = "1"\nwait = 0\n')
    with Server(tmp_path, "--policy=nearest") as server:
        command = [Path(sys.executable).with_name("schemathesis"), "run"]
        command += [f"{server.url}/openapi.json", f"--checks={checks},response_schema_conformance"]
        command += ["--seed=1", "--max-examples=15", "--phases=examples,coverage,fuzzing"]
        found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert found.returncode == 0, found.stdout
    assert re.search(r"Tested: 12\b", found.stdout)


def test_the_example_works_off_its_orders_and_a_second_service_is_refused(tmp_path, tssp):
    with Server(tmp_path / "data", key="secret") as server:
        assert server.send("GET", AISLE)[0] == 401
        command = [sys.executable, "-I", "-S", ROOT / "examples/control_system.py"]
        command += [server.url + AISLE, "--orders=4", "--speed=2000"]
        out = subprocess.check_output(command, env=os.environ | {"TSSP_API_KEY": "secret"})
        assert out.endswith(b"4 of 4 orders are done.\n")
        status, _, err = tssp("serve", "--data=data", "--port=0")
        assert (status, "another service is running on the data in data" in err) == (2, True)
        status, _, err = tssp("serve", "--data=other", f"--port={server.port}")
        assert (status, "cannot listen on host '127.0.0.1'" in err) == (2, True)


def test_the_manual_leads_to_a_finished_order_and_a_backup_and_a_signal_ends_all(tmp_path):
    if not shutil.which("curl"):
        pytest.skip("no curl on the PATH")
    page = (ROOT / "docs/service.md").read_text("utf-8")
    blocks = re.findall(r"```sh\n((?:(?!```).)*)```\n\n```text\n(.*?)```", page, re.DOTALL)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with Server(tmp_path / "tssp-data") as server:
        script, shown = ("".join(parts) for parts in zip(*blocks, strict=True))
        script = script.replace("http://127.0.0.1:8000", server.url)
        settings = os.environ | {"PATH": path, "no_proxy": "*"}
        out = subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env=settings, text=True)
        assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), out), out
        assert '"state":"done"' in out.splitlines()[-2]
        (waiting := server.connection()).request("POST", f"{AISLE}/cranes/right/next?wait=60")
        server.send("GET", AISLE)
        server.process.send_signal(signal.SIGINT)
        assert (waiting.getresponse().status, server.process.wait()) == (204, 130)
    with Application(tmp_path / "backup") as restored:
        assert restored.send("GET", f"{AISLE}/orders/R7")[1]["state"] == "done"


def test_the_page_shows_cranes_queue_and_failures_as_text_and_updates_itself(browser, tmp_path):
    markup = "<img src=x onerror=alert(1)></td><script>alert(2)</script>"
    rack, faults = rack_file("side", tmp_path), []
    with Server(tmp_path, f"--aisle=1={rack}", key="secret") as server:

        def send(method, path, body=None):
            return server.send(method, AISLE + path, body, key="secret")[1]

        page = browser.new_page(http_credentials={"username": "", "password": "secret"})
        for event in ("pageerror", "dialog"):
            page.on(event, faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda own: own.url.startswith(server.url) or faults.append(own))
        page.goto(server.url)
        page.get_by_text("Queue: empty").wait_for()
        fetch = {"type": "retrieval", "column": 9, "layer": 3}
        send("PUT", order_path(markup), fetch)
        send("PUT", "/orders/B", fetch | {"layer": 4, "after": [markup]})
        command = send("POST", "/cranes/left/next")
        page.locator(".cranes").get_by_text(f"pick {markup} at (9, 3)").wait_for()
        mast = float(page.locator(".left .mast").get_attribute("x1"))
        send("PUT", f"/commands/{command['id']}/result", {"result": "slot-empty"})
        page.locator(".failed").get_by_text("slot-empty: the pick at").wait_for()
        assert page.locator(".failed td").first.inner_text() == markup
        assert f"it waits for {markup}" in page.locator(".queue").inner_text()
        assert float(page.locator(".left .mast").get_attribute("x1")) > mast
        assert (page.locator("img").count(), faults) == (0, [])
    page.get_by_text("What you see is out of date").wait_for()
