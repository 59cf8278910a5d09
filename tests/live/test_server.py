"""The server of `gcsplan edit`: whom it answers, and what it writes."""

import http.client
import json
import signal
import socket
import subprocess
import sys
import threading
from urllib.parse import urlsplit

import pytest
from support import run

from gcsplan.errors import InputError
from gcsplan.live.document import LiveDocument
from gcsplan.live.file import File
from gcsplan.live.server import LARGEST_REQUEST, Server

TEXT = "point A ~ (0, 0), B ~ (3, 0)  # two\nfix(A)\ndistance(A, B) = 3\n"


@pytest.fixture
def server(tmp_path):
    (path := tmp_path / "bar.gcs").write_text(TEXT)
    with Server(LiveDocument(TEXT, File(str(path), TEXT.encode()), is_saved=True)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def ask(address, body=None, path=None, **headers):
    """The status and the text of the answer. With a body it is a POST, which has the token."""
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=60)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if body is None:
        connection.request("GET", path or f"/?{parts.query}", headers=headers)
    else:
        text = body if isinstance(body, bytes) else json.dumps(body)
        connection.request("POST", path or "/", text, {"X-Token": parts.query[6:]} | headers)
    response = connection.getresponse()
    answer = response.status, response.read().decode()
    connection.close()
    return answer


def test_only_the_page_with_the_token_is_answered(server):
    address, port, typing = (
        server.address,
        server.server_address[1],
        {"command": "type", "text": ""},
    )
    assert server.server_address[0] == "127.0.0.1" and len(server.token) >= 32
    assert ask(address)[0] == ask(address, Host=f"localhost:{port}")[0] == 200
    assert ask(address, {"command": "view"}, Origin=f"http://127.0.0.1:{port}")[0] == 200
    refused = [
        ask(address, path="/"),
        ask(address, path="/?token=%C3%A9"),
        ask(address, Host=f"example.test:{port}"),
        ask(address, typing, X_Token="wrong"),
        ask(address, typing, Origin="http://example.test"),
        ask(address, typing, Origin="null"),
        ask(address, typing, Origin=f"http://127.0.0.1:{port + 1}"),
    ]
    assert [status for status, _ in refused] == [403] * 7
    assert ask(address, path=f"/bar.gcs?token={server.token}")[0] == 404
    assert server.document.view()["text"] == TEXT


@pytest.mark.parametrize(
    "body",
    [
        b"{",
        b"\xff",
        b"[" * 100_000,
        [],
        {"command": "_open", "text": ""},
        {"command": ["view"]},
        {"command": "type"},
        {"command": "type", "text": 1},
        {"command": "save", "path": "other.gcs"},
        {"command": "drag", "targets": [1]},
    ],
    ids=range(10),
)
def test_a_malformed_request_changes_nothing(server, body):
    assert ask(server.address, body)[0] == 400
    assert server.document.view()["text"] == TEXT


@pytest.mark.parametrize(
    "length, status",
    [(str(LARGEST_REQUEST + 1), 413), ("9" * 5000, 413), ("-1", 411)],
    ids=range(3),
)
def test_the_size_of_a_request_is_bounded_before_it_is_read(server, length, status):
    assert ask(server.address, b"", Content_Length=length)[0] == status


@pytest.mark.parametrize(
    "request_",
    [
        {"command": "drag", "targets": {"B": [1, float("nan")]}},
        {"command": "set", "name": "w", "value": 1},
        {"command": "mend", "constraint": "line 3"},
        {"command": "remove", "constraint": "line 9"},
        {"command": "add", "statement": "distance(A, Q) = 1"},
    ],
)
def test_a_change_that_cannot_be_made_is_refused_in_words(server, request_):
    status, text = ask(server.address, request_)
    assert status == 200 and json.loads(text)["refusal"]
    view = server.document.view()
    assert view["text"] == TEXT and not view["can_undo"]


def test_a_mend_goes_to_a_param_that_nothing_else_uses(tmp_path):
    text = TEXT + "param w = 4, v = 5\nown: w = distance(B, A)\n"
    document = LiveDocument(text, File(str(tmp_path / "a.gcs"), None), is_saved=False)
    assert document.mend("own")["text"] == text.replace("w = 4", "w = 3")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_file_keeps_its_encoding_and_its_line_ends(tmp_path, encoding, end):
    (path := tmp_path / "a.gcs").write_bytes(f"# é{end}".encode(encoding))
    file = File(str(path), path.read_bytes())
    for text in "# è\npoint A\n", "# è\npoint B\n":
        file.save(text)
        assert path.read_bytes() == text.replace("\n", end).encode(encoding)


def test_a_new_file_takes_the_place_of_none(tmp_path):
    (tmp_path / "part.gcs").write_text("theirs")
    file = File.beside(str(tmp_path / "part.FCStd"))
    (tmp_path / "part-2.gcs").write_text("theirs too")
    with pytest.raises(InputError, match="changed on disk"):
        file.save("mine")
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["theirs", "theirs too"]
    assert File.beside(str(tmp_path / "part.FCStd"), "../a b").path == str(
        tmp_path / "part-___a_b.gcs"
    )


def test_the_command_serves_until_it_is_interrupted(tmp_path):
    (path := tmp_path / "bar.gcs").write_text(TEXT)
    command = [sys.executable, "-m", "gcsplan", "edit", str(path), "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        address = process.stdout.readline().strip()
        ask(address, {"command": "drag", "targets": {"B": [0, 9]}})
        ask(address, {"command": "save"})
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1] and process.returncode == 0
    assert (
        path.read_text().startswith("point A ~ (0, 0), B ~ (") and "3)  # two" in path.read_text()
    )


def test_a_port_that_is_taken_is_an_error(tmp_path):
    (path := tmp_path / "bar.gcs").write_text(TEXT)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("edit", path, "--port", taken.getsockname()[1], "--no-browser")
    assert result.exit_code == 2 and "cannot listen on port" in result.output
