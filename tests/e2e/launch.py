"""Follows the manual from the first deploy to register answering at a domain, in the emulator."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.e2e.emulator import TEMPLATE, Emulator
from tests.e2e.stand_in import Handler, serving
from tests.e2e.support import ROOT, SERVER, block_with, call, require, signup, url
from tests.e2e.template import load

DOMAIN = "api.fitaiid.com"
QUESTION = "Deploy this changeset? [y/N]"


def line_with(page: str, words: str) -> str:
    return next(line for line in block_with(page, words).splitlines() if words in line)


def deploy(aws: Emulator, checkout: Path, line: str) -> tuple[int, str]:
    """Types the line, whose build has been done, and answers its one question."""
    env = {**aws.env, "HOME": str(checkout), "SAM_CLI_POLL_DELAY": "0.3"}
    command = ["bash", "-c", line.removeprefix("sam build && ")]
    done = subprocess.run(
        command, env=env, cwd=checkout, input="y\n", capture_output=True, text=True
    )
    return done.returncode, done.stdout + done.stderr


def set_parameters(checkout: Path, setting: str) -> None:
    """Adds the lines to samconfig.toml's own examples, which it turns on."""
    table = "[default.deploy.parameters.parameter_overrides]\n"
    config = re.sub(r'^# (?=\w+ = ")', "", (ROOT / "samconfig.toml").read_text(), flags=re.M)
    config = config.replace(table, f"{table}{setting}\n")
    (checkout / "samconfig.toml").write_text(config)


def check_through(aws: Emulator, host: str) -> None:
    """A proxy stands in for DNS and TLS."""

    class Proxy(Handler):
        def relay(self) -> None:
            headers = {name.title(): value for name, value in self.headers.items()} | {"Host": host}
            reply = call(aws.port, self.command, self.path, self.read() or None, headers)
            self.send(reply)

        do_GET = do_POST = do_DELETE = do_OPTIONS = relay

    with serving(Proxy) as proxy:
        done = subprocess.run([SERVER, "check", url(proxy)], env={}, capture_output=True, text=True)
    require(done.returncode == 0, done.stdout)


def launch(aws: Emulator) -> None:
    with tempfile.TemporaryDirectory() as folder:
        checkout = Path(folder)
        for name in ["samconfig.toml", "template.yaml"]:
            shutil.copy(ROOT / name, checkout)
        shutil.copytree(ROOT / ".aws-sam", checkout / ".aws-sam")
        shutil.copy(TEMPLATE, checkout / ".aws-sam/build/template.yaml")
        plain = line_with("README.md", "sam deploy")
        for line in [plain, line_with("docs/deploying.md", "sam deploy --config-env")]:
            status, output = deploy(aws, checkout, line)
            require(status == 0 and output.count("[y/N]") == output.count(QUESTION) == 1, output)

        status, arn = aws.terminal("", line_with("docs/deploying.md", "acm request-certificate"))
        require(status == 0, arn)
        setting = block_with("docs/deploying.md", "DomainName =")
        setting = setting.replace("CERTIFICATE_ARN", re.findall(r"arn:\S+", arn)[0])
        for one in setting.strip().splitlines()[:2]:
            set_parameters(checkout, one)
            status, output = deploy(aws, checkout, plain)
            require(status != 0 and "or neither" in output, output)
        print("ok a domain without its certificate, or the reverse, stops the deploy")
        set_parameters(checkout, setting)
        status, output = deploy(aws, checkout, plain)
        require(status == 0, output)

    live, staging = (aws.stack(f"fitaiid-auth{it}", TEMPLATE, {}) for it in ["", "-staging"])
    require(live.outputs["ApiUrl"] == f"https://{DOMAIN}" and live.outputs["DomainTarget"], live)
    function = aws.client("lambda").get_function(FunctionName=live.outputs["FunctionName"])
    origins = function["Configuration"]["Environment"]["Variables"]["CORS_ORIGINS"]
    require(origins == "https://fitaiid.com, https://www.fitaiid.com", origins)
    print("ok a parameter with a space in it arrives whole")
    require(staging.outputs["ApiUrl"].endswith("/prod"), staging)
    policy = aws.client("apigateway").get_domain_name(domainName=DOMAIN)["securityPolicy"]
    require(policy == load()["Resources"]["Api"]["Properties"]["SecurityPolicy"], policy)
    headers = {"Host": DOMAIN, "Content-Type": "application/json"}
    reply = call(aws.port, "POST", "/api/auth/register", signup("ana@example.com"), headers)
    require(reply.status == 201, reply)
    check_through(aws, DOMAIN)
    print(f"ok register answers 201 under the Host {DOMAIN}, and check passes there")

    reply = staging.call("POST", "/api/auth/register", signup("ana@example.com"))
    require(reply.status == 201, reply)
    for arguments, stack in [("", live), ("--config-env staging", staging)]:
        status, output = aws.terminal(arguments, 'echo "$API_URL $USERS_TABLE"')
        loaded = f"{stack.outputs['ApiUrl']} {stack.outputs['UsersTableName']}"
        require(status == 0 and loaded in output, output)
    status, output = aws.terminal("--config-env stagging", "true")
    require(status != 0 and "no stack_name for stagging" in output, output)
    print("ok staging runs beside it, with accounts of its own, and stack-env.sh loads either")
