"""MiniStack, an AWS emulator, on loopback, and stacks that the real `sam deploy` puts into it."""

import json
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE
from typing import Any

import boto3

from tests.e2e.support import (
    BASE_ENV,
    ROOT,
    SERVER,
    Reply,
    call,
    codes_in,
    free_port,
    require,
    running,
    url,
)
from tests.e2e.template import expand, load, requires_key

SENDER = "hola@example.com"
BUILT = ROOT / ".aws-sam/build/template.yaml"
TEMPLATE = BUILT.with_name("emulated.yaml")
# scripts/run makes it from tests/e2e/browser/deployed.ts.
BROWSER_SIGN_UP = ROOT / "scripts/node_modules/.cache/deployed.mjs"


def write_template(built: Path = BUILT) -> Path:
    """Writes a copy beside it, without the alarms on metric math, which the emulator refuses."""
    template, copy = load(built), built.with_name(TEMPLATE.name)
    template["Resources"] = {
        name: it
        for name, it in template["Resources"].items()
        if "Metrics" not in it.get("Properties", {})
    }
    copy.write_text(json.dumps(template))
    return copy


@dataclass
class Emulator:
    port: int

    @property
    def env(self) -> dict[str, str]:
        region = {"AWS_DEFAULT_REGION": BASE_ENV["AWS_REGION"]}
        return {**BASE_ENV, **region, "AWS_ENDPOINT_URL": url(self.port)}

    def client(self, service: str) -> Any:
        session: Any = boto3.Session("local", "local", region_name=BASE_ENV["AWS_REGION"])
        return session.client(service, endpoint_url=url(self.port))

    def mails_to(self, email: str) -> str:
        accounts = call(self.port, "GET", "/_ministack/ses/messages").body["messages"]
        texts = [it["BodyText"] for mails in accounts.values() for it in mails if email in it["To"]]
        return "\n".join(texts)

    def last_code(self, email: str) -> str:
        return codes_in(self.mails_to(email))[-1]

    def terminal(self, stack: str, commands: str) -> tuple[int, str]:
        """Runs commands as an operator would: in a new shell, after stack-env.sh."""
        tools = [ROOT / ".tools/aws-cli/bin", SERVER.parent]
        env = {**self.env, "PATH": ":".join([*map(str, tools), BASE_ENV["PATH"]])}
        script = f"set -e\n. '{ROOT}/scripts/stack-env.sh' {stack}\n{commands}"
        with tempfile.TemporaryDirectory() as home:
            env["HOME"] = home
            done = subprocess.run(
                ["bash", "-c", script], env=env, cwd=home, capture_output=True, text=True
            )
        return done.returncode, done.stdout + done.stderr

    def sam_deploy(
        self, name: str, template: Path, parameters: Mapping[str, str]
    ) -> tuple[int, str]:
        command = [
            *["sam", "deploy", "--no-confirm-changeset", "--stack-name", name],
            *["--template-file", str(template), "--config-file", str(ROOT / "samconfig.toml")],
            *["--parameter-overrides", *(f'{key}="{it}"' for key, it in parameters.items())],
        ]
        with tempfile.TemporaryDirectory() as home:
            env = {**self.env, "HOME": home, "SAM_CLI_POLL_DELAY": "0.3"}
            done = subprocess.run(command, env=env, cwd=home, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    def deploy(self, name: str, template: Path, **parameters: str) -> "Stack":
        parameters = {"MailFrom": SENDER, "BcryptCost": "10", **parameters}
        status, output = self.sam_deploy(name, template, parameters)
        require(status == 0, output[-4000:])
        return self.stack(name, template, parameters)

    def stack(self, name: str, template: Path, parameters: dict[str, str]) -> "Stack":
        """One that has just been deployed."""
        (described,) = self.client("cloudformation").describe_stacks(StackName=name)["Stacks"]
        stack = Stack(
            self, name, {it["OutputKey"]: it["OutputValue"] for it in described["Outputs"]}
        )
        stack.finish_import(load(template), parameters)
        return stack


@dataclass
class Stack:
    emulator: Emulator
    name: str
    outputs: dict[str, str]

    @property
    def api(self) -> str:
        return (
            self.outputs.get("GatewayUrl", self.outputs["ApiUrl"])
            .removeprefix("https://")
            .split(".")[0]
        )

    def call(self, method: str, path: str, body: object = None, **headers: str) -> Reply:
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        gateway = f"/_aws/execute-api/{self.api}/prod{path}"
        return call(
            self.emulator.port, method, gateway, body, {"Content-Type": "application/json", **named}
        )

    @property
    def local_url(self) -> str:
        return f"{url(self.emulator.port)}/_aws/execute-api/{self.api}/prod"

    def sign_up_in_chromium(self, email: str, by_mail: bool) -> None:
        """Opens the stack's root in a browser, and signs up on the page that it leads to."""
        command = ["node", str(BROWSER_SIGN_UP), self.local_url, email]
        with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) as browser:
            said = browser.stdout.readline() if browser.stdout else ""
            require(said == ("code?\n" if by_mail else "welcomed\n"), said)
            browser.communicate(f"{self.emulator.last_code(email)}\n" if by_mail else "")
        require(browser.returncode == 0 and email in self.operate("export"), "no account")

    def check(self, *options: str) -> tuple[int, str]:
        """Runs `check` through the gateway, without AWS credentials."""
        done = subprocess.run(
            [SERVER, "check", self.local_url, *options], env={}, capture_output=True, text=True
        )
        return done.returncode, done.stdout + done.stderr

    def key(self, output: str) -> str:
        gateway = self.emulator.client("apigateway")
        return str(gateway.get_api_key(apiKey=self.outputs[output], includeValue=True)["value"])

    def operate(self, *arguments: str) -> str:
        """Runs one of the operator's commands on the stack's table."""
        env = {
            **self.emulator.env,
            "USERS_TABLE": self.outputs["UsersTableName"],
            "MAIL_FROM": SENDER,
        }
        return subprocess.run(
            [SERVER, *arguments], env=env, check=True, capture_output=True, text=True
        ).stdout

    def generate_webhook_secret(self, template: Any) -> str:
        """By the template's recipe. The emulator's CloudFormation ignores `ExcludePunctuation`."""
        recipe = template["Resources"]["WebhookSecret"]["Properties"]["GenerateSecretString"]
        secrets = self.emulator.client("secretsmanager")
        secret = str(secrets.get_random_password(**recipe)["RandomPassword"])
        secrets.put_secret_value(SecretId=self.outputs["WebhookSecretArn"], SecretString=secret)
        return secret

    def finish_import(self, template: Any, parameters: dict[str, str]) -> None:
        """Adds what the emulator skips: the template's ANY methods, keys and gateway responses."""
        body = expand(template, parameters)["Api"]["Properties"]["Body"]
        gateway, api = self.emulator.client("apigateway"), {"restApiId": self.api}
        resources = gateway.get_resources(**api, limit=500)["items"]
        (catch_all,) = (it["id"] for it in resources if it["path"] == "/{proxy+}")
        uri = gateway.get_integration(**api, resourceId=catch_all, httpMethod="OPTIONS")["uri"]
        for resource in resources:
            if methods := body["paths"].get(resource["path"]):
                at = {**api, "resourceId": resource["id"]}
                keyed = requires_key(
                    template, parameters, methods["x-amazon-apigateway-any-method"]
                )
                if "ANY" in resource.get("resourceMethods", {}):
                    gateway.delete_method(**at, httpMethod="ANY")
                gateway.put_method(
                    **at, httpMethod="ANY", authorizationType="NONE", apiKeyRequired=keyed
                )
                gateway.put_integration(
                    **at, httpMethod="ANY", type="AWS_PROXY", integrationHttpMethod="POST", uri=uri
                )
        for kind, response in body["x-amazon-apigateway-gateway-responses"].items():
            gateway.put_gateway_response(**api, responseType=kind, **response)
        gateway.create_deployment(**api, stageName="prod")


@contextmanager
def emulator() -> Iterator[Emulator]:
    aws = Emulator(free_port())
    alone = {"BIND_HOST": "127.0.0.1", "IOT_MTLS_ENABLED": "0", "SFTP_ENABLED": "0"}
    env = {**aws.env, **alone, "GATEWAY_PORT": str(aws.port)}
    with running([ROOT / ".tools/emulator/bin/ministack"], env, aws.port):
        aws.client("sesv2").create_email_identity(EmailIdentity=SENDER)
        yield aws
