"""Deploys into an AWS emulator, afresh and as an upgrade, and calls through its gateway.

It runs the real `sam deploy` into MiniStack, on loopback, with the manual's own lines. The upgrade
starts from the last release, which it builds from git. The runbook's blocks then stop a flood.

The emulator skips the API's ANY methods, their key requirement and the gateway responses, and
generates no secret from a recipe. So this adds those from the expanded template.
"""

import json
import ssl
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from tests.e2e import last_release
from tests.e2e.emulator import SENDER, TEMPLATE, Emulator, Stack, emulator, write_template
from tests.e2e.flood import survive_a_flood
from tests.e2e.launch import launch
from tests.e2e.receiver import Receiver
from tests.e2e.stand_in import Handler, serving, trust_loopback
from tests.e2e.support import (
    PASSWORD,
    ROOT,
    SERVER,
    Reply,
    call,
    local_server,
    require,
    signup,
)
from tests.e2e.template import load

JOHN, ANA, EVA = "john@example.com", "ana@example.com", "eva@example.com"


def expect(name: str, reply: Reply, status: int, code: str | None = None) -> Any:
    body = reply.body if reply.raw else {}
    require((reply.status, body.get("code")) == (status, code), f"{name}: {reply}")
    require(not code or body["success"] is False and body["message"], f"{name}: {reply}")
    print(f"ok {name}: {status} {code or ''}", flush=True)
    return body


def post(stack: Stack, route: str, body: object, token: str = "") -> Reply:
    return stack.call("POST", f"/api/auth/{route}", body, Authorization=f"Bearer {token}")


def find_as_admin(stack: Stack, session: Any, user: Any) -> None:
    """By id, which takes the index."""
    path = f"/api/admin/users?search={user['id']}"
    bearer = {"Authorization": f"Bearer {session['token']}"}
    expect("an admin route for a customer", stack.call("GET", path, **bearer), 403, "FORBIDDEN")
    stack.operate("set-role", session["user"]["id"], "admin")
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
    john = expect("register", post(stack, "register", signup(JOHN)), 201)["data"]
    expect("the duplicate", post(stack, "register", signup(JOHN)), 400, "EMAIL_TAKEN")
    expect("register with a code", post(stack, "register-with-code", signup(ANA)), 200)
    proof = {"email": ANA, "code": aws.last_code(ANA)}
    find_as_admin(
        stack,
        john,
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


def sign_up_on_the_page(aws: Emulator) -> None:
    stack = aws.deploy("page", TEMPLATE, MailFrom="", BcryptCost="12")
    require(stack.outputs["PageUrl"] == f"{stack.outputs['ApiUrl']}/cuenta", stack.outputs)
    stack.sign_up_in_chromium("default@example.com", by_mail=False)
    print("ok Chromium signs up on the default stack", flush=True)

    stack = aws.deploy("page", TEMPLATE)
    stack.sign_up_in_chromium("mailed@example.com", by_mail=True)
    mail = aws.mails_to("mailed@example.com")
    require(f"Mi cuenta: {stack.outputs['PageUrl']}#codigo=" in mail, mail)
    status, report = stack.check("--mail", "checked@example.com")
    require(status == 0 and aws.last_code("checked@example.com"), report)
    print("ok and with mail, which links to the page", flush=True)

    stack = aws.deploy("page", TEMPLATE, RequireApiKey="true")
    stack.sign_up_in_chromium("keyed@example.com", by_mail=True)
    served = stack.call("GET", "/cuenta/key.json").body["apiKey"]
    require(served not in [stack.key("ApiKeyId"), stack.key("BackendKeyId")], served)
    print("ok and with the API key, of which it serves only the pages' own", flush=True)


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
    stack = aws.deploy("upgraded", write_template(released / "template.yaml"))
    registered = post(stack, "register", signup(JOHN))
    john = expect("register, on the last release", registered, 201)["data"]
    ended = expect("a second session", post(stack, "login", signup(JOHN)), 200)["data"]["token"]
    expect("its logout", post(stack, "logout", {}, ended), 200)
    expect("ask it for a code", post(stack, "register-with-code", signup(ANA)), 200)

    stack = aws.deploy("upgraded", TEMPLATE)
    table = aws.client("dynamodb").describe_table(TableName=stack.outputs["UsersTableName"])
    indexes = sorted(it["IndexName"] for it in table["Table"]["GlobalSecondaryIndexes"])
    require(indexes == ["byGoogleId", "byId"], indexes)
    expect("the logged-out token", post(stack, "logout", {}, ended), 401, "INVALID_TOKEN")
    expect("login after the update", post(stack, "login", signup(JOHN)), 200)
    proof = {"email": ANA, "code": aws.last_code(ANA)}
    expect("the earlier code", post(stack, "verify-registration", proof), 201)
    find_as_admin(stack, john, john["user"])
    expect("logout of the earlier token", post(stack, "logout", {}, john["token"]), 200)
    expect("that token", post(stack, "logout", {}, john["token"]), 401, "INVALID_TOKEN")
    exported = [json.loads(line) for line in stack.operate("export").splitlines()]
    formats = sorted((it["email"], it["formatVersion"]) for it in exported)
    require(formats == [(ANA, 3), (JOHN, 3)], formats)

    events(aws.deploy("upgraded", TEMPLATE, WebhookUrl=hook), receiver)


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


def main() -> None:
    check_behind_a_private_ca()
    write_template()
    with emulator() as aws, (receiver := Receiver()).listen() as hook:
        launch(aws)
        first_deploy(aws)
        sign_up_on_the_page(aws)
        survive_a_flood(aws, TEMPLATE)
        if (ROOT / ".git/shallow").exists():
            print("SKIPPED the upgrade: it needs the last release; run git fetch --unshallow")
            return
        upgrade(aws, last_release.build(), receiver, hook)


if __name__ == "__main__":
    main()
