"""The commands for many accounts, on the embedded store, as `cargo install` builds them."""

import subprocess
import tempfile
from pathlib import Path
from statistics import median

from benches.report import row, verdict
from benches.transfer import INSTALLED, measure, write

SIZES, ROUNDS = [10_000, 100_000], 5


def on_many_accounts() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stores = {users: {"DATA_DIR": f"{folder}/data-{users}"} for users in SIZES}
        for users, env in stores.items():
            measure(["import", str(write(folder / "users", users, 0))], env)
        for command in ["list", "stats", "export"]:
            rounds = [[measure([command], env) for env in stores.values()] for _ in range(ROUNDS)]
            (small, few), (large, many) = (
                map(median, zip(*samples, strict=True)) for samples in zip(*rounds, strict=True)
            )
            row(f"{command}, 100,000 ÷ 10,000", f"{large:.1f} s", verdict(large / small, high=12))
            if command == "export":
                row("its peak memory in MB", verdict(many, high=100))
            else:
                ratio = verdict(many / few, high=1.1)
                row("its peak memory", f"{many:.0f} MB ÷ {few:.0f} MB", ratio)

        env = stores[SIZES[0]]
        listed = subprocess.run([INSTALLED, "list", "--json"], env=env, capture_output=True).stdout
        (folder / "list").write_bytes(b"\n".join(listed.splitlines()[:1000]))
        seconds, _ = measure(["delete", "--from", f"{folder}/list", "--yes"], env)
        row("seconds to delete 1,000 of 10,000", verdict(seconds, high=60))
