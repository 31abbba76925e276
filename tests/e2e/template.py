"""Checks template.yaml's constraints, and what SAM expands it into with the key on and off."""

import copy
import itertools
import json
import logging
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator
from samtranslator.yaml_helper import yaml_parse

from tests.e2e.support import ROOT, require

# A function's policy holds this much, and during an update the old statements are still in it.
POLICY_BYTES, STATEMENT_BYTES, RELEASED_STATEMENTS = 20_480, 420, 32
# Lambda's limit.
VARIABLES_BYTES = 4096
# A table's name in a stack whose own name has 30 characters, and a generated secret's ARN.
GENERATED_BYTES = {"UsersTable": 55, "StateTable": 55, "JwtSecret": 100}
# A stack's id, without its dashes.
PAGE_KEY_BYTES = 32
PAGES_PATHS = ["/", "/cuenta", "/cuenta/{file}"]


def load(file: Path = ROOT / "template.yaml") -> Any:
    # Through JSON, so that each alias is a copy, as it is after `sam build`.
    return json.loads(json.dumps(yaml_parse(file.read_text())))


def check_constraints() -> None:
    declared = load()["Parameters"]
    for name, examples in json.loads((ROOT / "tests/fixtures/settings.json").read_text()).items():
        rule = declared[name]
        pattern = rule.get("AllowedPattern") or "|".join(rule["AllowedValues"])
        require(
            "AllowedValues" in rule or rule["ConstraintDescription"], f"{name} explains nothing"
        )
        refused = [*examples.get("refused", []), *examples.get("refusedOnlyByTheTemplate", [])]
        for value in [rule["Default"], *examples["accepted"], *refused]:
            # CloudFormation matches the whole value, and its classes are ASCII.
            passes = re.fullmatch(pattern, value, re.ASCII) is not None
            passes = passes and len(value) <= rule.get("MaxLength", len(value))
            require(passes != (value in refused), f"{name}={value!r} passes: {passes}")
    print("ok the constraints agree with the examples")


def check_the_variables_fit() -> None:
    template = load()
    variables = template["Resources"]["Function"]["Properties"]["Environment"]["Variables"]
    lengths = {name: rule.get("MaxLength") for name, rule in template["Parameters"].items()}
    at_the_domain = len("https:///cuenta") + lengths["DomainName"]
    longest = {
        "ACCOUNT_URL": "x" * max(lengths["AccountUrl"], at_the_domain),
        "PAGE_KEY": "x" * PAGE_KEY_BYTES,
    }
    for name, value in variables.items():
        if name in longest or value["Ref"] == "AWS::NoValue":
            continue
        source = value["Ref"]
        rule = template["Parameters"].get(source) or {"MaxLength": GENERATED_BYTES[source]}
        longest[name] = "x" * (rule.get("MaxLength") or max(map(len, rule["AllowedValues"])))
    size = len(json.dumps(longest, separators=(",", ":")))
    require(size <= VARIABLES_BYTES, size)
    blocked = template["Parameters"]["BlockedEmailDomains"]["AllowedPattern"]
    require(not re.fullmatch(blocked, "ñ" * 800 + ".example"), "the limit counts no bytes")
    print(f"ok the longest parameters make {size} bytes of variables")


def check_alarms_need_traffic() -> None:
    for name in ["ClientErrorAlarm", "LatencyAlarm"]:
        watched, *inputs = load()["Resources"][name]["Properties"]["Metrics"]
        require(watched["Expression"].startswith("IF(requests >= 20,"), watched)
        require(
            all(it["Id"] in watched["Expression"] and not it["ReturnData"] for it in inputs), inputs
        )
    print("ok the alarms on a share of the requests need 20 of them")


def expand(template: Any, parameters: dict[str, str]) -> Any:
    os.environ["AWS_DEFAULT_REGION"] = "us-east-1"
    logging.disable(logging.WARNING)
    template = copy.deepcopy(template)
    require(all("Default" in it for it in template["Parameters"].values()), "a default is missing")
    for resource in template["Resources"].values():
        if resource["Type"] == "AWS::Serverless::Function":
            resource["Properties"]["CodeUri"] = "s3://bucket/code"
    return Translator({}, Parser()).translate(template, parameters)["Resources"]


def requires_key(template: Any, parameters: dict[str, str], method: Any) -> bool:
    """Works out the one condition that SAM leaves to CloudFormation."""
    security = method.get("security", [])
    if "Fn::If" in security:
        condition, yes, no = security["Fn::If"]
        reference, word = template["Conditions"][condition]["Fn::Equals"]
        default = template["Parameters"][reference["Ref"]]["Default"]
        security = yes if parameters.get(reference["Ref"], default) == word else no
    return {"api_key": []} in security


def check(choice: dict[str, str], key_required: bool) -> None:
    parameters = {"ThrottleRate": "7", "ThrottleBurst": "11", **choice}
    template = load()
    resources = expand(template, parameters)
    api = resources["Api"]["Properties"]["Body"]
    permissions = [it for it in resources.values() if it["Type"] == "AWS::Lambda::Permission"]
    size = (RELEASED_STATEMENTS + len(permissions)) * STATEMENT_BYTES
    method_count = sum(len(methods) for methods in api["paths"].values())
    require(len(permissions) == method_count and size < POLICY_BYTES, permissions)
    require(resources["UsersTable"]["Properties"]["DeletionProtectionEnabled"], "unprotected")
    for path, methods in api["paths"].items():
        keyed = {name: requires_key(template, parameters, it) for name, it in methods.items()}
        expected = {"x-amazon-apigateway-any-method": key_required, "options": False}
        if path in PAGES_PATHS:
            expected = {"x-amazon-apigateway-any-method": False}
        require(keyed == expected, f"{path} with {choice}: {keyed}")

    (stage,) = (it for it in resources.values() if it["Type"] == "AWS::ApiGateway::Stage")
    (throttle,) = stage["Properties"]["MethodSettings"]
    plan = resources["ApiUsagePlan"]["Properties"]
    require((throttle["ResourcePath"], throttle["HttpMethod"]) == ("/*", "*"), throttle)
    for limit in ["RateLimit", "BurstLimit"]:
        # SAM fills in the plan's parameters itself, and leaves the stage's to CloudFormation.
        value = parameters[throttle[f"Throttling{limit}"]["Ref"]]
        require(value == plan["Throttle"][limit], f"{limit} differs")
    require(plan["Quota"]["Limit"] > 0 and "ApiUsagePlanKey" in resources, plan)

    responses = api["x-amazon-apigateway-gateway-responses"]
    for name in ["THROTTLED", "QUOTA_EXCEEDED", "INVALID_API_KEY", "DEFAULT_4XX", "DEFAULT_5XX"]:
        require("statusCode" not in responses[name], f"{name} overrides its status")
    for name, response in responses.items():
        cors = "gatewayresponse.header.Access-Control-Allow-Origin"
        require(cors in response["responseParameters"], f"{name} lacks CORS")
    print(f"ok {choice}: {len(api['paths'])} paths, key required: {key_required}")


def check_events_cost_nothing_while_off() -> None:
    resources = expand(load(), {})
    ours = [name for name in resources if name.startswith(("Events", "Webhook"))]
    conditions = {resources[name].get("Condition") for name in ours}
    stream = resources["UsersTable"]["Properties"]["StreamSpecification"]["Fn::If"]
    require(conditions == {stream[0]} == {"SendsEvents"} and len(ours) == 5, ours)
    mapping = resources["EventsMapping"]["Properties"]
    print("ok without WebhookUrl there is no stream, consumer, secret or alarm")

    retries_for_hours = mapping["MaximumRecordAgeInSeconds"] / 3600
    require("MaximumRetryAttempts" not in mapping and 23 <= retries_for_hours < 24, mapping)
    topic = {"Ref": "AlarmTopic"}
    (policy,) = resources["EventsRole"]["Properties"]["Policies"]
    publish = {"Effect": "Allow", "Action": ["sns:Publish"], "Resource": [topic]}
    require(mapping["DestinationConfig"] == {"OnFailure": {"Destination": topic}}, mapping)
    require(publish in policy["PolicyDocument"]["Statement"], policy)
    print("ok events that expire reach the alarm topic")


def check_first_deploy() -> None:
    resources = expand(load(), {"RequireApiKey": "true"})
    api = resources["Api"]["Properties"]
    require("TLS13_1_2" in api["SecurityPolicy"] and api["EndpointAccessMode"], "TLS 1.0 passes")
    keys = [name for name, it in resources.items() if it["Type"].endswith("::UsagePlanKey")]
    for earlier, later in itertools.pairwise(sorted(keys)):
        require(earlier in resources[later]["DependsOn"], "the usage-plan keys are made at once")
    require(resources["PagePlanKey"]["Properties"]["UsagePlanId"] == {"Ref": "ApiUsagePlan"}, keys)
    require("BackendKey" not in json.dumps(resources["Function"]), "the backend's key is served")

    build = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["metadata"]["lambda"][
        "build"
    ]
    for function in ["Function", "EventsFunction"]:
        (architecture,) = resources[function]["Properties"]["Architectures"]
        require(architecture == "arm64" or build["x86_64"], "an arm64 host would build for itself")
    variables = resources["Function"]["Properties"]["Environment"]["Variables"]
    require(variables["SIGNUPS_CLOSED"] == {"Ref": "SignupsClosed"}, "closing needs a new template")
    require("SSESpecification" not in json.dumps(resources), "a table needs a KMS key")
    print("ok TLS 1.2 or later, ordered keys, and a build for the template's architecture")


if __name__ == "__main__":
    check_constraints()
    check_the_variables_fit()
    check_alarms_need_traffic()
    check_events_cost_nothing_while_off()
    check_first_deploy()
    check({"RequireApiKey": "false"}, key_required=False)
    check({}, key_required=False)
    check({"RequireApiKey": "true"}, key_required=True)
