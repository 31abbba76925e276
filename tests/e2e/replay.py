"""Tries `cargo lambda watch`, then replays events/ against the bootstrap under SAM's emulator."""

import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import samcli
from samcli.commands.local.local import cli as local_commands
from samcli.lib.config.samconfig import SamConfig
from samcli.lib.providers.sam_function_provider import SamFunctionProvider
from samcli.lib.providers.sam_stack_provider import SamLocalStackProvider
from samcli.local.lambdafn.env_vars import EnvironmentVariables

from tests.e2e.stand_in import StandIn
from tests.e2e.support import (
    BASE_ENV,
    ROOT,
    SERVER,
    block_with,
    call,
    free_port,
    local_server,
    require,
    running,
    signup,
    url,
)

BUILD = ROOT / ".aws-sam/build"
BOOTSTRAP = BUILD / "Function/bootstrap"
EMULATOR = Path(samcli.__file__).parent / "local/rapid/aws-lambda-rie-x86_64"


def sam_local_env() -> dict[str, str]:
    """The variables that the SAM CLI would give the container, worked out by its own code."""
    stacks, _ = SamLocalStackProvider.get_stacks(str(BUILD / "template.yaml"))
    declared = SamFunctionProvider(stacks).get("Function").environment["Variables"]
    overrides = json.loads((ROOT / "sam-local-env.json").read_text())["Function"]
    require(overrides.keys() <= declared.keys(), "sam-local-env.json sets an undeclared variable")
    variables = EnvironmentVariables(
        "Function", 1769, 10, "bootstrap", variables=declared, override_values=overrides
    )
    return dict(variables.resolve())


def check_bootstrap() -> None:
    require(list(BOOTSTRAP.parent.iterdir()) == [BOOTSTRAP], "the build holds more than bootstrap")
    program, local = BOOTSTRAP.read_bytes(), SERVER.read_bytes()
    for mark in [
        b"dynoxide",
        b"mongoexport",
        b"SwaggerUIBundle",
        b"page.js",
        b"likely cause",
    ]:
        require(mark in local, f"{mark!r} no longer marks local code")
        require(mark not in program, f"the bootstrap holds local code: {mark!r}")
    require(len(program) <= 13e6, "the bootstrap is over 13 MB")
    bare = subprocess.run([BOOTSTRAP], env=BASE_ENV, capture_output=True, text=True, timeout=10)
    named = all(name in bare.stderr for name in ["USERS_TABLE", "STATE_TABLE", "JWT_SECRET"])
    require(bare.returncode == 1 and named, bare)
    print(f"ok without settings: {bare.stderr.strip()}")


def check_metrics(log: str, outcomes: list[str | None]) -> None:
    lines = [json.loads(line) for line in log.splitlines() if line.startswith('{"')]
    metrics = [line for line in lines if "_aws" in line]
    requests = [line for line in lines if line.get("message") == "request"]
    declared: set[str] = set()
    for line, request, code in zip(metrics, requests, outcomes, strict=True):
        for directive in line["_aws"]["CloudWatchMetrics"]:
            names = [it["Name"] for it in directive["Metrics"]]
            require(all(name in line for name in directive["Dimensions"][0] + names), line)
            declared.update(names)
        require(line["_aws"]["Timestamp"] > 1e12, line)
        require(line["Outcome"] in [code or request["route"], "other"], line)
    metered = {line["Outcome"] for line in metrics}
    require(metered == {"register", "login", "googleLogin", "other"}, metered)
    require(declared == {"Requests", "Signups", "SignupCodes", "SignupsAndCodes"}, declared)
    print("ok one log line and one line of metrics for each event")


def replay(port: int, stand_in: StandIn) -> list[str | None]:
    script = json.loads((ROOT / "tests/fixtures/replay.json").read_text())
    blanks = {
        "<idToken>": stand_in.id_token("marta@example.com"),
        "<otherIdToken>": stand_in.id_token("sofia@example.com"),
    }
    for name, status, code in script:
        event = (ROOT / f"events/{name}.json").read_text()
        for blank, value in blanks.items():
            event = event.replace(blank, value)
        path = "/2015-03-31/functions/function/invocations"
        response = call(port, "POST", path, event.encode()).body
        body = json.loads(response["body"])
        require((response["statusCode"], body.get("code")) == (status, code), f"{name}: {body}")
        print(f"ok {name}: {status} {code or ''}")
        if name == "login":
            blanks |= {"<token>": body["data"]["token"], "<userId>": body["data"]["user"]["id"]}
        if stand_in.codes:
            blanks["<code>"] = stand_in.codes.popitem()[1]
    return [code for _, _, code in script]


def configured(mode: str, parameter: str) -> object:
    """What `sam local MODE` takes from samconfig.toml, or None if it has no such parameter."""
    command = local_commands.get_command(click.Context(local_commands), mode)
    if command is None:
        raise LookupError(f"SAM has no `sam local {mode}`")
    defaults = SamConfig(ROOT).get_all(["local", mode], "parameters")
    context = click.Context(command, default_map=defaults)
    found = [it.consume_value(context, {})[0] for it in command.params if it.name == parameter]
    return found[0] if found else None


def check_sam_local_modes() -> None:
    # The template has two functions, and `sam local invoke` must still need no name.
    require(configured("invoke", "function_logical_id") == "Function", "no function is named")
    every_mode = local_commands.list_commands(click.Context(local_commands))
    files = {mode: configured(mode, "env_vars") for mode in every_mode}
    modes = sorted(mode for mode, file in files.items() if file is not None)
    require({"invoke", "start-api", "start-lambda"} <= set(modes), files)
    require({files[mode] for mode in modes} == {"sam-local-env.json"}, files)
    print(f"ok sam local {', '.join(modes)} get the env file")


def check_watch() -> None:
    port = free_port()
    watch = ["cargo", "lambda", "watch", "-A", "127.0.0.1", "-P", str(port)]
    toolchain = {
        name: os.environ[name] for name in os.environ if name.startswith(("CARGO", "RUST", "HOME"))
    }
    with TemporaryDirectory() as data, running(watch, {**toolchain, "DATA_DIR": data}, port, ROOT):
        reply = call(port, "POST", "/api/auth/register", signup("john@example.com"))
        require(reply.status == 201, reply)
        lines = block_with("docs/development.md", "cargo lambda invoke").splitlines()
        invoke = ["bash", "-c", f"{lines[-1].split('#')[0]} --invoke-port {port}"]
        done = subprocess.run(invoke, env=BASE_ENV | toolchain, cwd=ROOT, capture_output=True)
        require(b"EMAIL_TAKEN" in done.stdout, done)
    print("ok cargo lambda watch: 201, and the manual's invoke gets the duplicate error")


def main() -> None:
    check_sam_local_modes()
    check_watch()
    check_bootstrap()
    with local_server({}) as (_, store), (stand_in := StandIn(store)).listen() as others:
        env = sam_local_env() | StandIn.settings(url(others))
        env["AWS_ENDPOINT_URL_DYNAMODB"] = url(store)
        port = free_port()
        emulator = [
            *[str(EMULATOR), "--runtime-interface-emulator-address", f"127.0.0.1:{port}"],
            *["--runtime-api-address", f"127.0.0.1:{free_port()}", str(BOOTSTRAP)],
        ]
        with running(emulator, env, port) as child:
            outcomes = replay(port, stand_in)
            check_metrics(Path(f"/proc/{child.pid}/fd/1").read_text(), outcomes)


if __name__ == "__main__":
    main()
