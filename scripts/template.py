"""Checks what SAM expands template.yaml into, with the API key required and not."""

import logging
import os
from typing import Any

from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator
from samtranslator.yaml_helper import yaml_parse

from scripts.support import ROOT, require


def expand(parameters: dict[str, str]) -> Any:
    template = yaml_parse((ROOT / "template.yaml").read_text())
    require(all("Default" in it for it in template["Parameters"].values()), "a default is missing")
    template["Resources"]["Function"]["Properties"]["CodeUri"] = "s3://bucket/code"
    return Translator({}, Parser()).translate(template, parameters)["Resources"]


def check(choice: dict[str, str], key_required: bool) -> None:
    parameters = {"ThrottleRate": "7", "ThrottleBurst": "11", **choice}
    resources = expand(parameters)
    api = resources["Api"]["Properties"]["Body"]
    for path, methods in api["paths"].items():
        keyed = {name: {"api_key": []} in it.get("security", []) for name, it in methods.items()}
        expected = {"x-amazon-apigateway-any-method": key_required, "options": False}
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


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    os.environ["AWS_DEFAULT_REGION"] = "us-east-1"
    check({}, key_required=False)
    check({"RequireApiKey": ""}, key_required=False)
    check({"RequireApiKey": "true"}, key_required=True)
