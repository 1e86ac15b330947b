"""Who may reach the page, and how its server starts and stops."""

import http.client
import re
import signal
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from lengthwise.data.reading.limits import MOST_BYTES

from tests.browser import serving


@pytest.fixture
def address():
    with serving() as (_, address):
        yield address


def status(address, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    connection.request(method, path, headers={k.replace("_", "-"): x for k, x in headers.items()})
    with connection.getresponse() as response:
        return response.status


def test_only_its_own_tab_is_served(address):
    own, port = address.rstrip("/"), urlsplit(address).port
    assert status(address) == status(address, Host=f"localhost:{port}") == 200
    assert status(address, Host=f"other.example:{port}") == 403
    assert status(address, Sec_Fetch_Site="cross-site") == 403
    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "A" * 22 + "=="
    assert status(address, "/websocket/", Origin=own, **upgrade) == 101
    for origin in ("http://other.example", f"http://127.0.0.1:{port + 1}", "null"):
        assert status(address, "/websocket/", Origin=origin, **upgrade) == 403
        assert status(address, "/session/a/upload/b", "POST", Origin=origin) == 403
    too_long = str(MOST_BYTES + 1)
    assert status(address, "/session/a/upload/b", "POST", Content_Length=too_long) == 413


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="reads /proc")
def test_it_listens_on_loopback_and_ctrl_c_leaves_nothing(tmp_path):
    with serving(TMPDIR=str(tmp_path)) as (server, address):
        assert status(address) == 200
        sockets = Path("/proc/net/tcp").read_text()
        listening = re.findall(rf"(\w+):{urlsplit(address).port:04X} \S+ 0A", sockets)
        assert listening == ["0100007F"]
        assert list(tmp_path.iterdir())
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 130
    assert not list(tmp_path.iterdir())


def test_a_busy_port_and_a_missing_extra_are_explained(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, error = cli("app", "--port", taken.getsockname()[1], "--no-browser")
    assert code == 2
    assert "Give another --port" in error
    monkeypatch.setattr("lengthwise.cli.app.find_spec", lambda name: None)
    assert ".[app]" in cli("app")[2]
