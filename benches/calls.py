"""For every route, how many calls to the store a caller waits for, one after another."""

import json
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from benches.report import row, verdict
from tests.e2e.runtime import OURS, Function, as_deployed, new_user, start
from tests.e2e.stand_in import StandIn
from tests.e2e.support import (
    BASE_ENV,
    PASSWORD,
    ROOT,
    SECRET,
    SERVER,
    TABLES,
    Reply,
    app_code,
    require,
    url,
)

# Long enough that calls which are sent together overlap, also on a busy machine.
DELAY = 0.03
TARGET = 7
NEW_PASSWORD = "OtraClave456"
PATHS = json.loads((ROOT / "openapi.json").read_text())["paths"]

# When a call began and when it ended.
Span = tuple[float, float]


@dataclass
class Account:
    id: str
    email: str
    token: str


class Client:
    """Calls routes, and keeps the longest sequence of store calls that each has made."""

    def __init__(self, function: Function, cloud: StandIn, spans: list[Span]) -> None:
        self.function, self.cloud, self.spans = function, cloud, spans
        self.longest: dict[str, int] = defaultdict(int)
        self.longest_with_otp: dict[str, int] = defaultdict(int)

    def call(
        self,
        route: str,
        body: Mapping[str, object] | None = None,
        caller: Account | None = None,
        **ids: str,
    ) -> Any:
        method, path = route.split()
        status = int(min(PATHS[path][method.lower()]["responses"]))
        headers = {"Authorization": f"Bearer {caller.token}"} if caller else {}
        event = {"httpMethod": method, "path": path.format(**ids), "headers": headers}
        self.spans.clear()
        reply = self.function.invoke(body or {}, status, resource=None, **event)[1]
        longest = self.longest_with_otp if body and "otp" in body else self.longest
        longest[route] = max(longest[route], in_sequence(self.spans))
        data = reply.get("data")
        if caller and isinstance(data, dict):
            caller.token = data.get("token", caller.token)
        return reply

    def register(self) -> Account:
        data = self.call("POST /api/auth/register", new_user())["data"]
        return Account(data["user"]["id"], data["user"]["email"], data["token"])

    def verified(self) -> Account:
        account = self.register()
        self.call("POST /api/auth/send-verification", caller=account)
        proof = {"code": self.cloud.codes[account.email], "password": PASSWORD}
        self.call("POST /api/auth/verify-email", proof, account)
        return account


def in_sequence(spans: list[Span]) -> int:
    """The most calls of which none overlaps another."""
    count, free_at = 0, 0.0
    for began, ended in sorted(spans, key=lambda span: span[1]):
        if began >= free_at:
            count, free_at = count + 1, ended
    return count


def every_route(store: int) -> None:
    spans: list[Span] = []

    def delay(carry_out: Callable[[], Reply]) -> Reply:
        began = time.perf_counter()
        time.sleep(DELAY)
        reply = carry_out()
        spans.append((began, time.perf_counter()))
        return reply

    slow_store, cloud = StandIn(store), StandIn(store)
    slow_store.interfere = delay
    with slow_store.listen() as store_port, cloud.listen() as cloud_port:
        env = as_deployed() | StandIn.settings(url(cloud_port))
        env |= {"AWS_ENDPOINT_URL_DYNAMODB": url(store_port)}
        with start(OURS, env) as function:
            client = Client(function, cloud, spans)
            # The instance's warm-up makes a call of its own.
            function.register()
            for journey in [sign_up, reset, change, edit, two_factor, sessions, read]:
                journey(client)
            administer(client, store)
    documented = {f"{method.upper()} {path}" for path in PATHS for method in PATHS[path]}
    missed = documented - {*client.longest, *client.longest_with_otp}
    require(not missed, f"not called: {missed}")
    report("without a two-factor code", client.longest)
    row("the longest sequence", verdict(max(client.longest.values()), high=TARGET))
    report("with a two-factor code", client.longest_with_otp)


def report(heading: str, longest: dict[str, int]) -> None:
    row(heading)
    for route, count in sorted(longest.items(), key=lambda pair: -pair[1]):
        row(f"  {route:<42}", str(count))


def sign_up(client: Client) -> None:
    form = new_user()
    client.call("POST /api/auth/register-with-code", form)
    code = {"email": form["email"], "code": client.cloud.codes[form["email"]]}
    client.call("POST /api/auth/verify-registration", code)
    client.call("POST /api/auth/resend-verification", {"email": new_user()["email"]})
    # Gmail ignores dots, so an address that has some is also looked up without them.
    google = {"idToken": client.cloud.id_token("marta.rios@gmail.com")}
    client.call("POST /api/auth/google-register", google)
    client.call("POST /api/auth/google", google)


def reset(client: Client) -> None:
    email = client.register().email
    client.call("POST /api/auth/forgot-password", {"email": email})
    code = {"email": email, "code": client.cloud.codes[email]}
    client.call("POST /api/auth/verify-code", code)
    client.call("POST /api/auth/reset-password", code | {"password": NEW_PASSWORD})
    client.call("POST /api/auth/login", {"email": email, "password": NEW_PASSWORD})


def change(client: Client, account: Account | None = None, otps: list[str] | None = None) -> None:
    """With `otps`, the account has two-factor authentication on."""
    account = account or client.verified()
    address = new_user()["email"]

    def otp() -> dict[str, str]:
        return {"otp": otps.pop()} if otps else {}

    request = {"newEmail": address, "password": PASSWORD}
    client.call("POST /api/auth/change-email", request | otp(), account)
    code = {"code": client.cloud.codes[address]}
    client.call("POST /api/auth/confirm-email-change", code, account)
    passwords = {"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD}
    client.call("POST /api/auth/change-password", passwords | otp(), account)
    client.call("DELETE /api/auth/profile", {"password": NEW_PASSWORD} | otp(), account)


def edit(client: Client) -> None:
    account = client.register()
    client.call("PUT /api/auth/profile", {"firstName": "Juan"}, account)
    client.call("POST /api/questionnaire", {"age": 30}, account)
    client.call("PUT /api/questionnaire/{userId}", {"age": 31}, account, userId=account.id)
    client.call("PUT /api/questionnaire/user/{userId}", {"age": 32}, account, userId=account.id)
    client.call("POST /api/auth/consents", {"healthConsent": True}, account)


def turn_on(client: Client, account: Account) -> list[str]:
    """Returns the recovery codes."""
    setup = client.call("POST /api/auth/two-step/setup", {"password": PASSWORD}, account)["data"]
    otp = {"otp": app_code(setup["secret"])}
    enabled = client.call("POST /api/auth/two-step/enable", otp, account)["data"]
    return list(enabled["recoveryCodes"])


def two_factor(client: Client) -> None:
    account = client.verified()
    change(client, account, turn_on(client, account))
    account = client.verified()
    otps = turn_on(client, account)
    login = {"email": account.email, "password": PASSWORD, "otp": otps.pop()}
    account.token = client.call("POST /api/auth/login", login)["data"]["token"]
    proof = {"password": PASSWORD, "otp": otps.pop()}
    renewed = client.call("POST /api/auth/two-step/recovery-codes", proof, account)["data"]
    proof["otp"] = renewed["recoveryCodes"][0]
    client.call("POST /api/auth/two-step/disable", proof, account)


def sessions(client: Client) -> None:
    account = client.register()
    client.call("POST /api/auth/login", {"email": account.email, "password": PASSWORD})
    client.call("POST /api/auth/refresh", caller=account)
    listed = client.call("GET /api/auth/sessions", caller=account)["data"]["sessions"]
    other = next(session["id"] for session in listed if not session["current"])
    client.call("DELETE /api/auth/sessions/{sessionId}", caller=account, sessionId=other)
    client.call("POST /api/auth/logout", caller=account)


def read(client: Client) -> None:
    account = client.register()
    for path, methods in PATHS.items():
        if "get" in methods and not path.startswith("/api/admin"):
            client.call(f"GET {path}", caller=account, userId=account.id)


def administer(client: Client, store: int) -> None:
    admin, other = client.register(), client.register()
    env = BASE_ENV | TABLES | {"AWS_ENDPOINT_URL": url(store), "JWT_SECRET": SECRET}
    subprocess.run(
        [SERVER, "set-role", admin.id, "admin"], env=env, check=True, capture_output=True
    )
    invitation = new_user() | {"role": "moderator"}
    client.call("POST /api/auth/register-with-code", invitation, admin)
    client.call("GET /api/admin/waiting", caller=admin)
    client.call("DELETE /api/admin/waiting", {"email": invitation["email"]}, admin)
    client.call("GET /api/admin/users", caller=admin)
    path = "/api/admin/users/{userId}"
    client.call(f"PATCH {path}/status", {"isActive": False}, admin, userId=other.id)
    client.call(f"PATCH {path}/role", {"role": "moderator"}, admin, userId=other.id)
    client.call(f"DELETE {path}", caller=admin, userId=other.id)
