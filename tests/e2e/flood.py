"""Follows the runbook through a flood of fake accounts, in the emulator."""

import json
import re
from pathlib import Path

from tests.e2e.emulator import Emulator, Stack
from tests.e2e.support import Reply, block_with, call, require, signup

PAGE = "docs/runbook.md"


def register(stack: Stack, email: str) -> Reply:
    return stack.call("POST", "/api/auth/register", signup(email))


def survive_a_flood(aws: Emulator, template: Path) -> None:
    settings = {"RateLimitPerIp": "0", "ThrottleRate": "1000", "ThrottleBurst": "1000"}
    stack = aws.deploy("flooded", template, JwtExpire="7d", **settings)
    cloudformation = aws.client("cloudformation")

    def parameters() -> dict[str, str]:
        (described,) = cloudformation.describe_stacks(StackName=stack.name)["Stacks"]
        return {it["ParameterKey"]: it["ParameterValue"] for it in described["Parameters"]}

    def follow(block: str) -> str:
        status, output = aws.terminal(stack.name, block)
        require(status == 0, output)
        return output

    function = block_with(PAGE, "set_parameter() {").rpartition("set_parameter Signups")[0]

    def set_parameter(line: str) -> Stack:
        follow(function + block_with(PAGE, line).splitlines()[-1])
        return aws.stack(stack.name, template, settings)

    def mails() -> object:
        return call(aws.port, "GET", "/_ministack/ses/messages").body["messages"]

    # The real people are unverified too, and come in between.
    for number in range(250):
        domain = "spam.example" if number % 5 else "example.com"
        require(register(stack, f"user{number}@{domain}").status == 201, number)
    exported = stack.operate("export").splitlines()
    real = [json.loads(line) for line in exported if "@example.com" in line]
    mails_before, parameters_before = mails(), parameters()

    require(re.search(r"all time +250 ", follow(block_with(PAGE, "stats --days"))), "stats")
    listed = follow(block_with(PAGE, "list --since 24h --unverified\n"))
    require(listed.count("@spam.example") == 200, listed)
    print("ok stats and list show 200 fake accounts among 50 real ones", flush=True)

    status, output = aws.terminal(stack.name, f"{function}set_parameter DailyQuota 5")
    require(status != 0 and "sam deploy" in output and parameters() == parameters_before, output)
    stack = set_parameter("SignupsClosed true")
    require(parameters() == parameters_before | {"SignupsClosed": "true"}, parameters())
    require(register(stack, "late@spam.example").body["code"] == "SIGNUPS_CLOSED", "still open")
    status, report = stack.check()
    require(status == 0 and "sign-up is closed" in report, report)
    print("ok the runbook's block closes sign-up, and keeps every other parameter", flush=True)

    stack = set_parameter("BlockedEmailDomains spam")
    report = follow(f"exec <<< y\n{block_with(PAGE, 'delete --from')}")
    require("200 deleted, 0 deleted already, 0 not done" in report, report)
    stack = set_parameter("SignupsClosed false")
    left = [json.loads(line) for line in stack.operate("export").splitlines()]
    require(len(real) == len(left) == 50 and all(it in left for it in real), left)
    require(mails() == mails_before, "a mail was sent")
    refusal = register(stack, "later@spam.example").body
    require(refusal["errors"][0]["code"] == "BLOCKED_DOMAIN", refusal)
    require(register(stack, "new@example.com").status == 201, "still closed")
    print("ok they are removed with no mail and no real account touched, and sign-up is open")
