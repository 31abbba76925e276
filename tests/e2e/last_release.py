"""Builds the last release from git, for the upgrade's rehearsal and for the benchmark."""

import os
import shutil
import subprocess
from pathlib import Path

from tests.e2e.support import ROOT

COMMIT = "9257986"


def build() -> Path:
    """Returns a folder that holds its `bootstrap` and its `template.yaml`."""
    folder = ROOT / "target/last-release"
    source = folder / COMMIT
    built = source / "lambda/fitaiid-auth"
    if (built / "template.yaml").exists():
        return built
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True)
    source.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=source, check=True)
    # In our own target folder, it reuses the dependencies that are already compiled.
    subprocess.run(
        ["cargo", "lambda", "build", "--release", "--locked", "--lambda-dir", built.parent],
        cwd=source,
        env={**os.environ, "CARGO_TARGET_DIR": str(ROOT / "target")},
        check=True,
    )
    shutil.copy(source / "template.yaml", built)
    return built
