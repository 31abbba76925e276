"""`import` into a new embedded store, as `cargo install` builds it."""

import json
import re
import secrets
import subprocess
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter, sleep

from benches.report import row, spread, verdict
from tests.e2e.support import ROOT, require

INSTALLED = ROOT / "target/release/fitaiid-auth"
MODEL = json.loads((ROOT / "tests/fixtures/mongo/relaxed.jsonl").read_text().splitlines()[0])


def write(file: Path, users: int, avatar_bytes: int) -> Path:
    with file.open("w") as out:
        for _ in range(users):
            # Random, so that neither the table nor its index is filled in order.
            identity = {
                "_id": {"$oid": secrets.token_hex(12)},
                "email": f"{secrets.token_hex(8)}@example.com",
            }
            print(json.dumps({**MODEL, **identity, "avatarUrl": "A" * avatar_bytes}), file=out)
    return file


def run(file: Path, status: int = 0) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as data:
        return measure(["import", str(file)], {"DATA_DIR": data}, status)


def measure(words: list[str], env: dict[str, str], status: int = 0) -> tuple[float, float]:
    """A command's seconds, and its peak memory in MB as last sampled."""
    started, peak = perf_counter(), 0.0
    child = subprocess.Popen(
        [INSTALLED, *words], env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while child.poll() is None:
        # The kernel's own figure for a child starts from this script's size.
        marks = re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{child.pid}/status").read_text())
        peak = int(marks[0]) * 1024 / 1e6 if marks else peak
        sleep(0.005)
    require(child.returncode == status, f"{words} exited with {child.returncode}")
    return perf_counter() - started, peak


def speed_and_memory() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {users: write(folder / f"{users}", users, 0) for users in [10_000, 100_000]}
        rates: dict[int, list[float]] = {users: [] for users in files}
        for _ in range(3):
            for users, file in files.items():
                rates[users].append(users / run(file)[0])
        for users, samples in rates.items():
            row(f"{users:,} users", spread(samples, "/s"), verdict(median(samples), 1000))
        small, large = map(median, rates.values())
        row("time per user, 100,000 ÷ 10,000", verdict(small / large, high=1.25))
        for title, users, avatar, status in [
            ("1 GB of 5 MB avatars", 200, 5_000_000, 0),
            ("one record of 200 MB", 1, 200_000_000, 1),
        ]:
            seconds, peak = run(write(folder / "large", users, avatar), status)
            row(title, f"{seconds:.1f} s", f"peak MB: {verdict(peak, high=100)}")
        wide = ",".join(f'"{number}":"{"A" * 1_000_000}"' for number in range(20))
        (folder / "large").write_text(f'{{"formatVersion":1,{wide}}}\n' * 60)
        seconds, peak = run(folder / "large", 1)
        row("60 lines of 20 MB", f"{seconds:.1f} s", f"peak MB: {verdict(peak, high=100)}")
        short = ",".join(f'"{number:x}":0' for number in range(2_700_000))
        lists = ",".join(f'"{number}":[{"{}," * 330_000}{{}}]' for number in range(29))
        for title, fields in [("29 MB of short fields", short), ("29 MB of nested ones", lists)]:
            (folder / "large").write_text(f'{{"formatVersion":1,{fields}}}')
            seconds, peak = run(folder / "large", 1)
            row(title, f"{seconds:.1f} s", f"peak MB: {verdict(peak, high=200)}")
