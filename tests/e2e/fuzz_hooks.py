"""Gives each schemathesis case its own account, token, password and live code."""

import itertools
import json
import os
from pathlib import Path
from typing import Any

import jwt
import schemathesis

from tests.e2e.support import PASSWORD, app_code, call, codes_in, require, signup

LIVE = json.loads(os.environ["FUZZ"])
SERIAL = itertools.count()


def post(route: str, body: object, token: str = "") -> Any:
    reply = call(
        LIVE["port"], "POST", f"/api/auth/{route}", body, {"Authorization": f"Bearer {token}"}
    )
    require(reply.status < 300, reply)
    return reply.body


def last_code() -> str:
    newest = max(Path(LIVE["data"], "outbox").iterdir())
    return codes_in(newest.read_text())[0]


def proof(operation: str, email: str, token: str) -> dict[str, str]:
    match operation:
        case "verifyRegistration":
            post("register-with-code", signup(f"new.{email}"))
            return {"email": f"new.{email}", "code": last_code()}
        case "verifyCode" | "resetPassword":
            post("forgot-password", {"email": email})
            return {"email": email, "code": last_code()}
        case "verifyEmail":
            post("send-verification", {}, token)
            return {"code": last_code()}
        case "confirmEmailChange":
            post("change-email", {"newEmail": f"new.{email}", "password": PASSWORD}, token)
            return {"code": last_code()}
        case "setUpTwoStep":
            post("verify-email", proof("verifyEmail", email, token), token)
            return {"password": PASSWORD}
        case "enableTwoStep":
            setup = post("two-step/setup", proof("setUpTwoStep", email, token), token)
            return {"otp": app_code(setup["data"]["secret"])}
        case _:
            return {"password": PASSWORD, "currentPassword": PASSWORD}


def before_call(context: Any, case: Any, kwargs: Any) -> None:
    operation, email = (
        case.operation.definition.raw["operationId"],
        f"live{next(SERIAL)}@example.com",
    )
    session = post("register", signup(email))["data"]
    token = session["token"]
    if operation == "deleteUser":
        token, case.path_parameters = LIVE["admin"], {"userId": session["user"]["id"]}
    if operation in ("disableTwoStep", "renewRecoveryCodes"):
        on = post("two-step/enable", proof("enableTwoStep", email, token), token)["data"]
        token = on["token"]
        if isinstance(case.body, dict):
            case.body = case.body | {"otp": on["recoveryCodes"][0]}
    if operation == "endSession":
        case.path_parameters = {
            "sessionId": jwt.decode(token, options={"verify_signature": False})["jti"]
        }
    case.headers = {"Authorization": f"Bearer {token}"}
    if isinstance(case.body, dict):
        case.body = case.body | proof(operation, email, token)


def after_call(context: Any, case: Any, response: Any) -> None:
    if response.status_code < 300:
        with open(LIVE["passed"], "a") as passed:
            print(case.operation.definition.raw["operationId"], file=passed)


schemathesis.hook(before_call)
schemathesis.hook(after_call)
