"""Runs schemathesis, seeded and bounded, on the local server: as nobody, an owner and an admin."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from tests.e2e.support import ROOT, call, first_admin, local_server, require, signup, url

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "ignored_auth",
    "unsupported_method",
]


# These take a password, a code or the token itself, so the hook gives each case an account.
LIVE = (
    "verifyRegistration|verifyCode|resetPassword|verifyEmail|changePassword|changeEmail|"
    "confirmEmailChange|logout|deleteProfile|deleteUser|setUpTwoStep|enableTwoStep|disableTwoStep|"
    "endSession|renewRecoveryCodes"
)
# Given an id that an earlier reply showed, these would end the token that the run uses.
ENDS_TOKEN = "^(deleteUser|endSession)$"


def fuzz(port: int, config: str, *options: str, **env: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "schemathesis.toml").write_text(config)
        command = [
            *["schemathesis", "run", f"{url(port)}/api/openapi.json", "--url", url(port)],
            *["--checks", ",".join(CHECKS), "--phases", "examples,coverage,fuzzing"],
            *["--seed", "7", "--max-examples", "50", "--no-color", *options],
        ]
        require(
            subprocess.call(command, cwd=folder, env={**os.environ, **env}) == 0,
            "schemathesis found a fault",
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as data:
        env = {"BCRYPT_COST": "10", "DATA_DIR": data}
        with local_server(env) as (port, _):
            fuzz(port, "")
            # No example has this password, so none changes or deletes these accounts.
            secret = "Unguessed-9431"
            owner = call(
                port, "POST", "/api/auth/register", signup("fuzz@example.com", secret)
            ).body["data"]
            admin = first_admin(port, env, secret)
            own_id = f'[parameters]\n"path.userId" = "{owner["user"]["id"]}"\n'
            for session, tags in [
                (owner, "profile|questionnaire|account|sign-up"),
                (admin, "admin"),
            ]:
                bearer = f"Bearer {session['token']}"
                choice = ["--include-tag-regex", tags, "--exclude-operation-id-regex", ENDS_TOKEN]
                fuzz(port, own_id, "--header", f"Authorization: {bearer}", *choice)
                profile = call(port, "GET", "/api/auth/profile", headers={"Authorization": bearer})
                require(profile.status == 200, "the token did not last the run")

            passed = Path(data, "passed")
            live = {"port": port, "data": data, "admin": admin["token"], "passed": str(passed)}
            hooks = {"SCHEMATHESIS_HOOKS": "tests.e2e.fuzz_hooks", "PYTHONPATH": str(ROOT)}
            # The hook signs every case in, so that one check cannot apply.
            options = [
                "--include-operation-id-regex",
                f"^({LIVE})$",
                "--exclude-checks",
                "ignored_auth",
            ]
            fuzz(
                port,
                "",
                *options,
                "--phases",
                "examples,fuzzing",
                "--max-examples",
                "15",
                **hooks,
                FUZZ=json.dumps(live),
            )
            missed = set(LIVE.split("|")) - set(passed.read_text().split())
            require(not missed, f"no case got past the refusals of {missed}")


if __name__ == "__main__":
    main()
