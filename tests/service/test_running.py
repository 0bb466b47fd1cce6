"""`tssp serve` on loopback: its start and end, bad disks and clients, the example and the docs."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from http.client import HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from pathlib import Path

import pytest
from calling import FETCH, KEY, events, send
from helpers import DATA, ROOT
from in_process import Application
from serving import AISLE, Server

FAILING_DISK = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
static int sync_or_fail(const char *name, int file) {
    if (access(getenv("DISK_FAILS_WHILE"), F_OK) == 0) return errno = EIO, -1;
    return ((int (*)(int))dlsym(RTLD_NEXT, name))(file);
}
int fsync(int file) { return sync_or_fail("fsync", file); }
int fdatasync(int file) { return sync_or_fail("fdatasync", file); }
"""


def test_after_a_plain_kill_one_file_has_it_all_though_a_client_stalls(tmp_path):
    with Server(tmp_path / "data") as server:
        send(server, "PUT", "/orders/A", FETCH)
        with socket.create_connection(("127.0.0.1", server.port)) as stalled:
            stalled.sendall(f"PUT {AISLE}/orders/B HTTP/1.1\r\nHost: localhost\r\n".encode())
            stalled.sendall(b"Content-Length: 50\r\n\r\n{")
            send(server, "GET")
            server.process.terminate()
            assert server.process.wait() == 0
        assert "Traceback" not in server.log
    (tmp_path / "copy").mkdir()
    shutil.copy(tmp_path / "data/tssp.sqlite", tmp_path / "copy")
    with Application(tmp_path / "copy") as copy:
        assert send(copy, "GET", "/orders/A")[0] == 200
        assert not any("may lack" in warning for warning in copy.warnings)


def test_a_change_whose_sync_fails_is_seen_in_health_and_log_and_never_reappears(tmp_path):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("a disk is made to fail with a C compiler, on Linux")
    library, broken = tmp_path / "disk.so", tmp_path / "broken"
    command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library, "-ldl"]
    subprocess.run(command, input=FAILING_DISK, text=True, check=True)
    with Server(tmp_path / "data", LD_PRELOAD=library, DISK_FAILS_WHILE=broken) as server:
        send(server, "PUT", "/orders/A", FETCH)
        broken.touch()
        status, refusal = send(server, "PUT", "/orders/B", FETCH)
        server.kill()
        assert (status, refusal["code"]) == (503, "data-unwritable")
        broken.unlink()
        server.start()
        assert [(own["kind"], own["order"]) for own in events(server)][1:] == [("order-added", "A")]
        broken.touch()
        while (health := server.send("GET", "/health"))[0] == 200:  # a write is tried each second
            time.sleep(0.05)
        assert (health[0], "disk I/O error" in health[1]["message"]) == (503, True)
        assert [own["id"] for own in send(server, "GET")[1]["queue"]] == ["A"]
        broken.unlink()
        assert server.send("GET", "/health")[0] == 200
        assert re.search(r"ERROR the data in .* cannot be written(?s:.*)written again", server.log)


def test_it_answers_while_it_compiles_and_can_be_ended_then(tmp_path):
    with Server(tmp_path / "data", NUMBA_CACHE_DIR=tmp_path / "empty") as server:
        assert server.send("GET", "/health")[1]["status"] == "starting"
        # As Java's default client sends it.
        offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAM"}
        assert send(server, "PUT", "/orders/A", FETCH, offer)[0] == 201
        (waiting := server.connection()).request("POST", f"{AISLE}/cranes/left/next")
        send(server, "PUT", "/orders/forged%E2%80%A8line", {"type": "storage", "x\ny": 1})
        server.process.terminate()
        assert (waiting.getresponse().status, server.process.wait()) == (204, 0)
        lines = [line for line in server.log.splitlines() if re.match(r"\d{4}-", line)]
    assert [line.split(" ", 1)[1][:39] for line in lines] == [
        "WARNING aisle 1: aisle-stopped: the ais",
        "INFO aisle 1: order-added: order A is a",
        "WARNING refused PUT /v1/aisles/1/orders",
    ]
    assert lines[2].endswith(r"layer is missing\nthere is no field x\ny, but 1 is given for it")


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    # Known names, so that most requests reach the dispatcher, and no wait for a command.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\naisle = "1"\nwait = 0\n')
    with Server(tmp_path, "--policy=nearest") as server:
        command = [Path(sys.executable).with_name("schemathesis"), "run"]
        command += [f"{server.url}/openapi.json", f"--checks={checks},response_schema_conformance"]
        command += ["--seed=1", "--max-examples=8", "--phases=examples,coverage,fuzzing"]
        found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert found.returncode == 0, found.stdout
    assert re.search(r"Tested: 21\b", found.stdout)


@contextmanager
def flaky_proxy(server):
    """Of every five replies, it cuts one short and swaps one for its own error page."""
    turns = count()

    class Proxy(BaseHTTPRequestHandler):
        def relay(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, body, turn = 502, b"<h1>Bad Gateway</h1>", next(turns) % 5
            with suppress(OSError, HTTPException), closing(server.connection()) as upstream:
                upstream.request(self.command, self.path, sent, self.headers)
                reply = upstream.getresponse()
                status, body = (status, body) if turn == 1 else (reply.status, reply.read())
            self.send_response_only(status)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body[:9] if turn == 3 else body)

        do_GET = do_PUT = do_POST = relay

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.05]).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()


@contextmanager
def example(path, url, orders, speed):
    """Its output is read by whoever waits for it."""
    code = "import random, runpy, sys; random.seed(1); runpy.run_path(sys.argv.pop(1))"
    command = [sys.executable, "-I", "-S", "-u", "-c", code, path, url + AISLE]
    command += [f"--orders={orders}", f"--speed={speed}"]
    settings = os.environ | {"TSSP_API_KEY": KEY, "no_proxy": "*"}
    with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def until_a_drop(client):
    """Wait until one of its cranes sets off with a load. Gives that crane."""
    return next(line for line in client.stdout if " drop " in line).split()[0]


def test_the_released_examples_finish_their_shifts_across_a_kill(tmp_path, tssp):
    with Server(tmp_path / "data", "--policy=nearest", key=KEY) as server:
        assert server.send("GET", AISLE)[0] == 401
        for version in (1, 2):
            path = DATA / f"format-{version}/service/control_system.py"
            with example(path, server.url, orders=4, speed=300) as client:
                until_a_drop(client)
                server.kill()
                server.start(server.port)
                assert client.stdout.read().endswith("4 of 4 orders are done.\n")
        status, _, err = tssp("serve", "--data=data", "--port=0")
        assert (status, "another service is running on the data in data" in err) == (2, True)
        status, _, err = tssp("serve", "--data=other", f"--port={server.port}")
        assert (status, "cannot listen on host '127.0.0.1'" in err) == (2, True)


def test_the_example_outlasts_a_bad_proxy_an_operators_recovery_and_a_restore(tmp_path):
    def as_operator(path, **body):
        seen = server.send("GET", AISLE + path, key=KEY)[1]
        body = {"column": seen["column"]} | body | {"by_operator": True}
        return server.send("PUT", AISLE + path, body, {"If-Match": seen["etag"]}, KEY)[0]

    with Server(tmp_path / "data", "--policy=nearest", key=KEY) as server:
        shutil.copytree(tmp_path / "data", tmp_path / "backup")
        with (
            flaky_proxy(server) as url,
            example(ROOT / "examples/control_system.py", url, orders=6, speed=100) as client,
        ):
            crane = f"/cranes/{until_a_drop(client)}"
            while as_operator(crane, state="down") != 200:
                pass
            assert any("halts" in line for line in client.stdout)
            while as_operator(crane, state="up") != 200:
                pass
            until_a_drop(client)
            server.kill()
            shutil.rmtree(tmp_path / "data")
            shutil.copytree(tmp_path / "backup", tmp_path / "data")
            server.start(server.port)
            assert client.stdout.read().endswith("6 of 6 orders are done.\n")


def test_the_manual_leads_to_a_finished_order_and_a_backup_and_a_signal_ends_all(tmp_path):
    if not shutil.which("curl"):
        pytest.skip("no curl on the PATH")
    page = "".join((ROOT / f"docs/{own}.md").read_text("utf-8") for own in ("service", "operating"))
    blocks = re.findall(r"```sh\n((?:(?!```).)*)```\n\n```text\n(.*?)```", page, re.DOTALL)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with Server(tmp_path / "tssp-data") as server:
        script, shown = ("".join(parts) for parts in zip(*blocks, strict=True))
        script = script.replace("http://127.0.0.1:8000", server.url)
        settings = os.environ | {"PATH": path, "no_proxy": "*"}
        out = subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env=settings, text=True)
        assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), out), out
        (waiting := server.connection()).request("POST", f"{AISLE}/cranes/right/next?wait=60")
        server.send("GET", AISLE)
        server.process.send_signal(signal.SIGINT)
        assert (waiting.getresponse().status, server.process.wait()) == (204, 130)
    with Application(tmp_path / "backup") as restored:
        assert restored.send("GET", f"{AISLE}/orders/R7")[1]["state"] == "done"
