"""Calls two instances through misbehaving dependencies, and holds each reply to the contract."""

import http.client
import itertools
import json
import random
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

from jsonschema import Draft202012Validator

from tests.e2e.stand_in import StandIn, aws_error
from tests.e2e.support import (
    ROOT,
    Reply,
    call,
)

TIME_LIMIT = 900
OPENAPI = json.loads((ROOT / "openapi.json").read_text())
OPERATIONS = {
    operation["operationId"]: (method.upper(), path, operation["responses"])
    for path, methods in OPENAPI["paths"].items()
    for method, operation in methods.items()
}


@cache
def documented(operation: str, status: int) -> Any:
    """A validator for the body and its error code. An unlisted status fails it."""
    response = OPERATIONS[operation][2].get(str(status))
    if response is None:
        return Draft202012Validator(False)
    if "$ref" in response:
        response = OPENAPI["components"]["responses"][response["$ref"].rsplit("/", 1)[1]]
    codes = {"properties": {"code": {"enum": response["description"].split(", ")}}}
    schema = response["content"]["application/json"]["schema"]
    return Draft202012Validator({**schema, **codes, "components": OPENAPI["components"]})


class Unanswered(Exception):
    """A 503 or a killed instance: the request may or may not have taken effect."""


class Caller:
    def __init__(self, ports: list[int], stand_in: StandIn) -> None:
        self.ports, self.stand_in = ports, stand_in
        self.random = random.Random(7)
        self.deadline = time.monotonic() + TIME_LIMIT
        self.lock = threading.Lock()
        self.sent = 0
        self.serial, self.contests = itertools.count(), itertools.count()
        # Odd while the first instance is down.
        self.era = 0
        self.replies: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        self.wrong: list[str] = []
        self.slowest = 0.0
        # The id that `register` answered with, by address.
        self.ids: dict[str, str] = {}
        # For each 201 of an address, the passwords that may be its own; None for deleted.
        self.winners: defaultdict[str, list[list[str | None]]] = defaultdict(list)

    def interfere(self, carry_out: Callable[[], Reply]) -> Reply | None:
        kinds = ["none", "drop call", "drop reply", "delay", "stall", "throttle", "fail"]
        (kind,) = self.random.choices(kinds, [84.5, 2, 4, 3, 0.5, 3, 3])
        with self.lock:
            self.faults[kind] += 1
        match kind:
            case "drop call":
                return None
            case "throttle":
                return aws_error(400, "ThrottlingException")
            case "fail":
                return aws_error(500, "InternalServerError")
            case "delay" | "stall":
                # A stall outlasts the attempt, so the call lands after its own retry.
                time.sleep(2.5 if kind == "stall" else self.random.uniform(0, 0.5))
        reply = carry_out()
        return None if kind == "drop reply" else reply

    def ask(
        self,
        operation: str,
        body: object,
        *right: int | str,
        session: Any = None,
        about: Any = None,
        query: str = "",
        key: str = "",
    ) -> Any:
        """The body of a reply with a right status or code. The path gets the id in `about`."""
        method, path, _ = OPERATIONS[operation]
        headers = {"Authorization": f"Bearer {session['token']}"} if session else {}
        headers |= {"Idempotency-Key": key} if key else {}
        subject = about or session
        path = path.replace("{userId}", subject["user"]["id"] if subject else "") + query
        era, started = self.era, time.monotonic()
        port = self.ports[1] if era % 2 else self.random.choice(self.ports)
        with self.lock:
            self.sent += 1
        try:
            reply = call(port, method, path, body, headers)
        except (OSError, http.client.HTTPException) as error:
            if port != self.ports[0] or self.era == era:
                self.wrong.append(f"{operation}: {error!r}")
            with self.lock:
                self.replies["cut off by a kill"] += 1
            raise Unanswered from error
        code = reply.body.get("code")
        with self.lock:
            self.replies[f"{reply.status} {code or ''}"] += 1
            self.slowest = max(self.slowest, time.monotonic() - started)
        expected = reply.status in right or code in right
        valid = documented(operation, reply.status).is_valid(reply.body)
        if not valid or not (expected or reply.status == 503):
            self.wrong.append(f"{operation}: {reply}")
        if not expected:
            raise Unanswered
        if operation == "register" and reply.status == 201:
            user = reply.body["data"]["user"]
            self.ids.setdefault(user["email"], user["id"])
        return reply.body

    def won(self, email: str, password: str) -> list[str | None]:
        passwords: list[str | None] = [password]
        with self.lock:
            self.winners[email].append(passwords)
        return passwords
