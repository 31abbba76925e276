"""Mixed traffic against two instances while their dependencies misbehave and one is killed."""

import http.client
import itertools
import json
import random
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any

from jsonschema import Draft202012Validator

from scripts.dynamodb_local import dynamodb_local
from scripts.stand_in import StandIn, aws_error
from scripts.support import (
    PASSWORD,
    ROOT,
    SERVER,
    TABLES,
    Reply,
    call,
    free_port,
    require,
    running,
    signup,
    url,
)

REQUESTS, CLIENTS, TIME_LIMIT = 10_000, 64, 900
NEW_PASSWORD = "OtraClave456"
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


class Soak:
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

    def ask(self, operation: str, body: object, *right: int | str, session: Any = None) -> Any:
        """The body of a reply whose status or code is among the right ones."""
        method, path, _ = OPERATIONS[operation]
        headers = {"Authorization": f"Bearer {session['token']}"} if session else {}
        path = path.replace("{userId}", session["user"]["id"] if session else "")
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
        return reply.body

    def won(self, email: str, password: str) -> list[str | None]:
        passwords: list[str | None] = [password]
        with self.lock:
            self.winners[email].append(passwords)
        return passwords

    def contest(self, email: str) -> None:
        shared, password = f"shared{next(self.contests) // 8}@example.com", f"Zq7-{email}"
        if self.ask("register", signup(shared, password), 201, "EMAIL_TAKEN")["success"]:
            self.won(shared, password)

    def use_account(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        self.won(email, PASSWORD)
        self.ask("saveQuestionnaire", {"height": 170, "weight": 70}, 201, session=session)
        self.ask("updateProfile", {"firstName": "Eva"}, 200, session=session)
        data = self.ask("getQuestionnaire", None, 200, session=session)["data"]
        if (data["bmi"], data["user"]["firstName"]) != (24.2, "Eva"):
            self.wrong.append(f"an edit was lost: {data}")
        self.ask("login", signup(email, "Wrong123"), "INVALID_CREDENTIALS")
        self.ask("login", signup(email), 200)

    def register_with_code(self, email: str) -> None:
        self.ask("registerWithCode", signup(email), 200)
        self.ask("resendVerification", {"email": email}, "MAIL_LIMITED")
        self.ask("verifyRegistration", {"email": email, "code": self.stand_in.codes[email]}, 201)
        self.won(email, PASSWORD)

    def reset(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        passwords = self.won(email, PASSWORD)
        self.ask("forgotPassword", {"email": email}, 200)
        proof = {"email": email, "code": self.stand_in.codes[email]}
        self.ask("verifyCode", proof, 200)
        passwords.append(NEW_PASSWORD)
        self.ask("resetPassword", {**proof, "password": NEW_PASSWORD}, 200)
        passwords.remove(PASSWORD)
        self.ask("getProfile", None, "INVALID_TOKEN", session=session)

    def delete(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        passwords = self.won(email, PASSWORD)
        passwords.append(None)
        self.ask("deleteProfile", {"password": PASSWORD}, 200, session=session)
        passwords.remove(PASSWORD)

    def google(self, email: str) -> None:
        proof = {"idToken": self.stand_in.id_token(email)}
        self.ask("googleRegister", proof, 201)
        self.ask("getProfile", None, 200, session=self.ask("googleLogin", proof, 200))

    def nonsense(self, email: str) -> None:
        self.ask("register", b"{", "INVALID_JSON")
        self.ask("register", signup(email, "Password1"), "VALIDATION_ERROR")
        self.ask("verifyCode", {"email": email, "code": 1}, "INVALID_CODE")
        self.ask("health", None, 200)

    def client(self) -> None:
        stories = [self.use_account, self.register_with_code, self.reset, self.delete]
        stories += [self.google, self.nonsense, *[self.contest] * 3]
        while self.sent < REQUESTS and time.monotonic() < self.deadline:
            with suppress(Unanswered):
                self.random.choice(stories)(f"user{next(self.serial)}@example.com")

    def audit(self, email: str) -> None:
        passwords, *others = self.winners[email]
        opened = (
            password
            for password in [it for it in passwords if it] or [PASSWORD]
            if call(self.ports[0], "POST", "/api/auth/login", signup(email, password)).status == 200
        )
        if others or next(opened, None) not in passwords:
            self.wrong.append(f"{email} has {1 + len(others)} winners, or the wrong password")


def main() -> None:
    with ExitStack() as stack:
        stand_in = StandIn(stack.enter_context(dynamodb_local()))
        env = TABLES | StandIn.settings(url(stack.enter_context(stand_in.listen())))
        env |= {"BCRYPT_COST": "10", "JWT_SECRET_ARN": "secret", "RATE_LIMIT_PER_IP": "1000000"}
        soak = Soak([free_port(), free_port()], stand_in)

        def start(port: int) -> Any:
            return stack.enter_context(running([SERVER], {**env, "PORT": str(port)}, port))

        victim, _ = map(start, soak.ports)
        healthy, stand_in.interfere = stand_in.interfere, soak.interfere
        with ThreadPoolExecutor(CLIENTS) as pool:
            clients = [pool.submit(soak.client) for _ in range(CLIENTS)]
            while wait(clients, 0.1).not_done:
                if soak.era < 6 and soak.sent > (soak.era + 2) * REQUESTS // 8:
                    soak.era += 1
                    victim.kill()
                    time.sleep(2)
                    victim = start(soak.ports[0])
                    soak.era += 1
            for client in clients:
                client.result()
        stand_in.interfere = healthy
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(soak.audit, soak.winners))

    print(f"{soak.sent} requests, {soak.era // 2} kills, slowest reply {soak.slowest:.1f} s")
    print(f"{len(soak.winners)} addresses checked by login afterwards")
    for title, counts in [("replies", soak.replies), ("faults", soak.faults)]:
        print(title, *(f"{count:7} {name}" for name, count in counts.most_common()), sep="\n")
    require(not soak.wrong, "\n".join([f"{len(soak.wrong)} wrong answers", *soak.wrong[:20]]))
    require(soak.sent >= REQUESTS, "the time limit came first")
    print("ok")


if __name__ == "__main__":
    main()
