"""Processes and HTTP calls on loopback, for the end-to-end tests and the benchmark."""

import base64
import hmac
import http.client
import itertools
import json
import os
import random
import re
import socket
import subprocess
import tempfile
import textwrap
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
SERVER = ROOT / "target/debug/fitaiid-auth"
PASSWORD = "MySecure123"
SECRET = "a-secret-for-scripts-of-thirty-two-bytes"
TABLES = {"USERS_TABLE": "users", "STATE_TABLE": "state"}

# Children get only this, never the machine's own AWS settings.
BASE_ENV = {
    "PATH": os.environ["PATH"],
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_REGION": "us-east-1",
    "AWS_ACCESS_KEY_ID": "local",
    "AWS_SECRET_ACCESS_KEY": "local",
    "SAM_CLI_TELEMETRY": "0",
}

# Each is handed out once. They are below the system's own range, so that no other socket is given
# one before its server has started.
PORTS = itertools.count(random.randrange(20_000, 30_000))

Process = subprocess.Popen[bytes]


@dataclass
class Reply:
    status: int
    raw: bytes
    # Those that a proxy passes on: the content type, and CORS.
    headers: dict[str, str] = field(default_factory=dict)

    @property
    def body(self) -> Any:
        return json.loads(self.raw)


def require(holds: object, complaint: object) -> None:
    if not holds:
        raise SystemExit(f"FAILED: {complaint}")


def block_with(page: str, words: str) -> str:
    """The first code block of a page of the manual that has these words."""
    blocks: list[str] = re.findall(r"```\w+\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return textwrap.dedent(next(block for block in blocks if words in block))


def signup(email: str, password: str = PASSWORD) -> dict[str, str]:
    return {"firstName": "John", "lastName": "Doe", "email": email, "password": password}


def url(port: int) -> str:
    return f"http://127.0.0.1:{port}"


def free_port() -> int:
    return next(port for port in PORTS if not listens(port))


def call(
    port: int, method: str, path: str, body: object = None, headers: Mapping[str, str] | None = None
) -> Reply:
    data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        connection.request(method, path, data, headers or {})
        response = connection.getresponse()
        passed_on = {
            name: value
            for name, value in response.getheaders()
            if name.lower().startswith(("content-type", "access-control"))
        }
        return Reply(response.status, response.read(), passed_on)


def dynamodb(port: int, action: str, body: object) -> Any:
    # Emulators want a signature's shape, and check no more.
    scope = "local/20260101/us-east-1/dynamodb/aws4_request"
    headers = {
        "Content-Type": "application/x-amz-json-1.0",
        "X-Amz-Target": f"DynamoDB_20120810.{action}",
        "X-Amz-Date": "20260101T000000Z",
        "Authorization": f"AWS4-HMAC-SHA256 Credential={scope}, SignedHeaders=host, Signature=0",
    }
    reply = call(port, "POST", "/", body, headers)
    require(reply.status == 200, reply)
    return reply.body


@contextmanager
def running(
    command: Sequence[str | Path],
    env: Mapping[str, str],
    port: int | None = None,
    cwd: Path | None = None,
) -> Iterator[Process]:
    """Runs a child, by default in a scratch folder. The block starts once it listens on `port`."""
    with tempfile.TemporaryDirectory() as folder, open(f"{folder}/log", "w+b") as log:
        child = subprocess.Popen(
            command, env={**BASE_ENV, **env}, cwd=cwd or folder, stdout=log, stderr=log
        )
        try:
            deadline = time.monotonic() + 60
            while port and not listens(port):
                require(
                    child.poll() is None and time.monotonic() < deadline, f"{command} did not start"
                )
                time.sleep(0.02)
            yield child
        except BaseException:
            log.seek(0)
            print(f"--- {command[0]}\n{log.read()[-3000:].decode(errors='replace')}")
            raise
        finally:
            child.terminate()
            child.wait()


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def local_server(env: Mapping[str, str]) -> Iterator[tuple[int, int]]:
    """What `cargo run` starts. Yields the ports of its API and of its embedded DynamoDB."""
    port, store = free_port(), free_port()
    with running([SERVER], {"PORT": str(port), "DYNAMODB_PORT": str(store), **env}, port):
        require(call(port, "GET", "/api/health").status == 200, "the server is not healthy")
        yield port, store


def codes_in(mail: str) -> list[str]:
    return re.findall(r"^(?:\d{6}|\d{5} \d{5} \d{5})$", mail, re.MULTILINE)


def app_code(secret: str) -> str:
    """What an authenticator app shows now."""
    tag = hmac.digest(base64.b32decode(secret), (int(time.time()) // 30).to_bytes(8), "sha1")
    return f"{(int.from_bytes(tag[tag[-1] & 15 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def first_admin(port: int, env: Mapping[str, str], password: str = PASSWORD) -> Any:
    """Registers one on the server at `port`, whose settings are `env`. Returns its session."""
    email = "first.admin@example.com"
    session = call(port, "POST", "/api/auth/register", signup(email, password)).body["data"]
    command = [str(SERVER), "set-role", session["user"]["id"], "admin"]
    subprocess.run(command, env={**BASE_ENV, **env}, check=True, capture_output=True)
    return session
