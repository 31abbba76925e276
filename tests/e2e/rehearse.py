"""Deploys into an AWS emulator, afresh and as an upgrade, and calls through its gateway."""

import json
import ssl
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tests.e2e import last_release
from tests.e2e.emulator import SENDER, Emulator, Stack, emulator
from tests.e2e.flood import survive_a_flood
from tests.e2e.launch import launch
from tests.e2e.receiver import Receiver
from tests.e2e.runtime import start
from tests.e2e.stand_in import Handler, serving, trust_loopback
from tests.e2e.support import (
    PASSWORD,
    ROOT,
    SERVER,
    Reply,
    app_code,
    call,
    local_server,
    require,
    signup,
)
from tests.e2e.template import load

TEMPLATE = ROOT / ".aws-sam/build/template.yaml"
JOHN, ANA, EVA = "john@example.com", "ana@example.com", "eva@example.com"


def expect(name: str, reply: Reply, status: int, code: str | None = None) -> Any:
    body = reply.body if reply.raw else {}
    require((reply.status, body.get("code")) == (status, code), f"{name}: {reply}")
    require(not code or body["success"] is False and body["message"], f"{name}: {reply}")
    print(f"ok {name}: {status} {code or ''}", flush=True)
    return body


def post(stack: Stack, route: str, body: object, token: str = "") -> Reply:
    return stack.call("POST", f"/api/auth/{route}", body, Authorization=f"Bearer {token}")


def find_as_admin(stack: Stack, token: str, user: Any) -> None:
    """By id, which takes the index."""
    path = f"/api/admin/users?search={user['id']}"
    bearer = {"Authorization": f"Bearer {token}"}
    expect("an admin route for a customer", stack.call("GET", path, **bearer), 403, "FORBIDDEN")
    stack.operate("set-role", JOHN, "admin")
    found = expect("an admin route", stack.call("GET", path, **bearer), 200)["data"]["users"]
    require([it["email"] for it in found] == [user["email"]], found)


def first_deploy(aws: Emulator) -> None:
    status, output = aws.sam_deploy("refused", TEMPLATE, {"JwtExpire": "30 dias"})
    require(status != 0 and "JwtExpire" in output, output)
    print("ok a bad parameter stops the deploy")

    status, output = aws.sam_deploy("refused", TEMPLATE, {"TermsVersion": "2027-01"})
    require(status != 0 and "needs TermsUrl" in output, output)
    print("ok a terms version without its URL stops the deploy")

    stack = aws.deploy("fresh", TEMPLATE)
    status, report = stack.check()
    require(status == 0 and not stack.operate("export"), report)
    print(report, end="")
    token = expect("register", post(stack, "register", signup(JOHN)), 201)["data"]["token"]
    expect("the duplicate", post(stack, "register", signup(JOHN)), 400, "EMAIL_TAKEN")
    expect("register with a code", post(stack, "register-with-code", signup(ANA)), 200)
    proof = {"email": ANA, "code": aws.last_code(ANA)}
    find_as_admin(
        stack,
        token,
        expect("the mailed code", post(stack, "verify-registration", proof), 201)["user"],
    )
    expect("an unknown path", stack.call("GET", "/api/nowhere"), 404, "NOT_FOUND")

    status, output = aws.terminal("missing", "fitaiid-auth export")
    require(status != 0 and "does not exist" in output, output)
    status, output = aws.terminal("fresh", 'echo "$API_URL $MAIL_FROM"; ls "$KIT"')
    loaded = f"{stack.outputs['ApiUrl']} {SENDER}"
    require(status == 0 and loaded in output and "nginx.conf" in output, output)
    print("ok stack-env.sh loads a stack, and stops without one")

    stack = aws.deploy("fresh", TEMPLATE, RequireApiKey="true", MemorySize="512")
    function = aws.client("lambda").get_function(FunctionName=stack.outputs["FunctionName"])
    require(function["Configuration"]["MemorySize"] == 512, function)
    for path in ["/api/auth/register", "/api/health"]:
        expect(f"{path} without the key", stack.call("GET", path), 403, "INVALID_API_KEY")
        expect("its preflight", stack.call("OPTIONS", path), 204)
    status, report = stack.check()
    require(status == 1 and "--api-key" in report, report)
    for output in ["ApiKeyId", "BackendKeyId"]:
        status, report = stack.check("--api-key", stack.key(output))
        require(status == 0, report)
        print(f"ok check, with the key of {output}")

    stack = aws.deploy(
        "fresh", TEMPLATE, RequireApiKey="false", ThrottleRate="1", ThrottleBurst="2"
    )
    expect("the key turned off again", stack.call("GET", "/api/health"), 200)
    burst = [stack.call("GET", "/api/health") for _ in range(10)]
    expect("the gateway's throttle", max(burst, key=lambda it: it.status), 429, "RATE_LIMITED")
    expect("register's own bucket", post(stack, "register", signup(EVA)), 201)


def check_behind_a_private_ca() -> None:
    with tempfile.TemporaryDirectory() as folder, local_server({}) as (port, _):
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority = trust_loopback(Path(folder), tls)

        class Proxy(Handler):
            def setup(self) -> None:
                self.request = tls.wrap_socket(self.request, server_side=True)
                super().setup()

            def do_GET(self) -> None:
                self.send(call(port, "GET", self.path))

        with serving(Proxy) as proxy:
            command = [str(SERVER), "check", f"https://127.0.0.1:{proxy}"]
            report = subprocess.run(command, env={}, capture_output=True, text=True).stdout
            require("set SSL_CERT_FILE" in report, report)
            trusting = {"SSL_CERT_FILE": authority}
            report = subprocess.run(command, env=trusting, capture_output=True, text=True).stdout
            require(report.startswith("ok     health"), report)
    print("ok check names a private CA, and its advice works")


def upgrade(aws: Emulator, released: Path, receiver: Receiver, hook: str) -> None:
    stack = aws.deploy("upgraded", released / "template.yaml")
    john = expect("register, on the last release", post(stack, "register", signup(JOHN)), 201)[
        "data"
    ]
    expect("ask it for a code", post(stack, "register-with-code", signup(ANA)), 200)

    stack = aws.deploy("upgraded", TEMPLATE, WebhookUrl=hook)
    events(stack, receiver)
    expect("login after the update", post(stack, "login", signup(JOHN)), 200)
    proof = {"email": ANA, "code": aws.last_code(ANA)}
    expect("the earlier code", post(stack, "verify-registration", proof), 201)
    find_as_admin(stack, john["token"], john["user"])
    expect("logout of the earlier token", post(stack, "logout", {}, john["token"]), 200)
    expect("that token", post(stack, "logout", {}, john["token"]), 401, "INVALID_TOKEN")
    side_by_side(stack, released / "bootstrap")


def events(stack: Stack, receiver: Receiver) -> None:
    secret = stack.generate_webhook_secret(load(TEMPLATE))
    first, second = "marta@example.com", "marta@example.org"
    session = expect("an account to follow", post(stack, "register", signup(first)), 201)["data"]

    def hear(kind: str, email: str | None) -> None:
        event = receiver.next_event(secret)
        heard = (event["type"], event["data"]["id"], event["data"].get("email"))
        require(heard == (kind, session["user"]["id"], email), event)
        print(f"ok {kind} reached the receiver, signed", flush=True)

    hear("user.created", first)
    post(stack, "change-email", {"newEmail": second, "password": PASSWORD}, session["token"])
    code = {"code": stack.emulator.last_code(second)}
    token = post(stack, "confirm-email-change", code, session["token"]).body["data"]["token"]
    hear("user.updated", second)
    stack.call("DELETE", "/api/auth/profile", signup(second), Authorization=f"Bearer {token}")
    hear("user.deleted", None)


def side_by_side(stack: Stack, bootstrap: Path) -> None:
    """During a deploy both releases serve the same tables. Each works on what the other wrote."""
    aws = stack.emulator
    resource = aws.client("cloudformation").describe_stack_resource(
        StackName="upgraded", LogicalResourceId="StateTable"
    )
    env = {
        **aws.env,
        "USERS_TABLE": stack.outputs["UsersTableName"],
        "STATE_TABLE": resource["StackResourceDetail"]["PhysicalResourceId"],
        "JWT_SECRET_ARN": stack.outputs["JwtSecretArn"],
        "MAIL_FROM": SENDER,
    }
    with start([str(bootstrap)], env) as function:

        def old(
            route: str, body: object, status: int, token: str = "", method: str = "POST"
        ) -> Any:
            event = {"path": f"/api/auth/{route}", "resource": None, "httpMethod": method}
            return function.invoke(
                body, status, headers={"Authorization": f"Bearer {token}"}, **event
            )[1]

        keyed = stack.call("POST", "/api/auth/register", signup(EVA), Idempotency_Key="1")
        token = expect("a new account", keyed, 201)["data"]["token"]
        expect(
            "a wrong password",
            post(stack, "login", signup(EVA, "Wrong123")),
            401,
            "INVALID_CREDENTIALS",
        )
        ended = old("login", signup(EVA), 200)["data"]["token"]
        listed = stack.call("GET", "/api/auth/sessions", Authorization=f"Bearer {token}")
        devices = listed.body["data"]
        require(len(devices["sessions"]) == 2, devices)
        expect("the old release's token", post(stack, "logout", {}, ended), 200)
        change = {"newEmail": "eva@example.org", "password": PASSWORD}
        expect("a change of address", post(stack, "change-email", change, token), 200)
        old("forgot-password", {"email": "eva@example.org"}, 429)
        old("forgot-password", {"email": EVA}, 200)
        old("profile", {"firstName": "Eva"}, 200, token, "PUT")
        expect("the logout holds", post(stack, "logout", {}, ended), 401, "INVALID_TOKEN")
        code = {"code": aws.last_code("eva@example.org")}
        moved = expect("the move", post(stack, "confirm-email-change", code, token), 200)["data"]
        require(old("profile", {}, 200, moved["token"], "GET")["user"]["firstName"] == "Eva", moved)

        eva, token = signup("eva@example.org"), moved["token"]
        otp = {"otp": app_code(post(stack, "two-step/setup", eva, token).body["data"]["secret"])}
        expect("two-factor", post(stack, "two-step/enable", otp, token), 200)
        old("login", eva, 401)
        stack.operate("reset-two-step", eva["email"])
        old("login", eva, 200)
        print("ok the old release asks for a code while two-factor is on")

        expect(
            "a pending registration",
            post(stack, "register-with-code", signup("luis@example.com")),
            200,
        )
        old(
            "verify-registration",
            {"email": "luis@example.com", "code": aws.last_code("luis@example.com")},
            201,
        )
        expect(
            "completed by the old release", post(stack, "login", signup("luis@example.com")), 200
        )
        records_outlast_the_old_release(stack, old)
    exported = [json.loads(line)["email"] for line in stack.operate("export").splitlines()]
    require(sorted(exported) == [ANA, "eva@example.org", JOHN, "luis@example.com"], exported)


def records_outlast_the_old_release(stack: Stack, old: Callable[..., Any]) -> None:
    terms = {"TermsVersion": "2027-01", "TermsUrl": "https://fitaiid.example/terminos"}
    stack = stack.emulator.deploy(stack.name, TEMPLATE, **terms)
    first, second = "rosa@example.com", "rosa@example.org"
    form = signup(first) | {"acceptedTerms": "2027-01"}
    token = expect("accepting the terms", post(stack, "register", form), 201)["data"]["token"]
    expect("health consent", post(stack, "consents", {"healthConsent": True}, token), 200)
    stack.operate("set-role", first, "moderator", "--reason", "a trial")
    before = json.loads(stack.operate("show", first, "--all"))

    old("login", form, 200)
    old("profile", {"age": 30}, 200, token, "PUT")
    old("change-email", {"newEmail": second, "password": PASSWORD}, 200, token)
    old("confirm-email-change", {"code": stack.emulator.last_code(second)}, 200, token)
    after = json.loads(stack.operate("show", second, "--all"))
    kept = all(after[it] == before[it] for it in ["consents", "history"])
    require(kept and len(after["consents"]) == 2 and after["history"], after)
    stack.operate("delete", second, "--yes")
    print("ok the old release edits and moves an account, and loses no consent or history")


def main() -> None:
    check_behind_a_private_ca()
    with emulator() as aws, (receiver := Receiver()).listen() as hook:
        launch(aws)
        first_deploy(aws)
        survive_a_flood(aws, TEMPLATE)
        if (ROOT / ".git/shallow").exists():
            print("SKIPPED the upgrade: it needs the last release; run git fetch --unshallow")
            return
        upgrade(aws, last_release.build(), receiver, hook)


if __name__ == "__main__":
    main()
