"""Runs schemathesis, seeded and bounded, against the local server, without and with a token."""

import subprocess
import tempfile
from pathlib import Path

from scripts.support import call, local_server, require, signup, url

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "ignored_auth",
    "unsupported_method",
]


def fuzz(port: int, config: str, *options: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "schemathesis.toml").write_text(config)
        command = [
            *["schemathesis", "run", f"{url(port)}/api/openapi.json", "--url", url(port)],
            *["--checks", ",".join(CHECKS), "--phases", "examples,coverage,fuzzing"],
            *["--seed", "7", "--max-examples", "50", "--no-color", *options],
        ]
        require(subprocess.call(command, cwd=folder) == 0, "schemathesis found a fault")


def main() -> None:
    with local_server({"BCRYPT_COST": "10"}) as (port, _):
        fuzz(port, "")
        # No example has this password, so none deletes the account.
        account = signup("fuzz@example.com", "Unguessed-9431")
        data = call(port, "POST", "/api/auth/register", account).body["data"]
        bearer = f"Bearer {data['token']}"
        own_id = f'[parameters]\n"path.userId" = "{data["user"]["id"]}"\n'
        fuzz(port, own_id, "--header", f"Authorization: {bearer}")
        profile = call(port, "GET", "/api/auth/profile", headers={"Authorization": bearer})
        require(profile.status == 200, "the token did not last the run")


if __name__ == "__main__":
    main()
