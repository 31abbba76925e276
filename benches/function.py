"""The release bootstrap, compared with Node and by itself."""

import subprocess
import time
from collections import defaultdict
from contextlib import ExitStack
from statistics import median

from benches.report import compare, compare_pairs, row, spread, verdict
from benches.tls import behind_tls
from tests.e2e.runtime import (
    BOOTSTRAP,
    FUNCTION_CORE,
    NODE,
    OURS,
    as_deployed,
    cpu,
    new_user,
    on_cores,
    start,
)
from tests.e2e.stand_in import StandIn
from tests.e2e.support import ROOT, SECRET, signup, url

# With 40 starts, the ratio to the bare hash moves between runs by a quarter of its allowance.
COLD_STARTS, WARM_CALLS, REFUSALS = 200, 180, 60
PROFILE = {"path": "/api/auth/profile", "resource": None}


def settings(store: int) -> dict[str, str]:
    """For the parts that run ours alone: the rate limit is on, and too high to refuse."""
    return {"AWS_ENDPOINT_URL": url(store), "JWT_SECRET": SECRET, "RATE_LIMIT_PER_IP": "1000000"}


def warm_the_store(store: int) -> None:
    """With the very calls that are measured, or its JIT compiler competes with the samples."""
    with start(OURS, settings(store) | {"TRUST_CLIENT_PROVIDER": "true"}) as function:
        for _ in range(3000):
            # Without a password there is no hash to wait for.
            user = new_user() | {"provider": "google", "password": ""}
            headers = {"Authorization": f"Bearer {function.invoke(user, 201)[1]['data']['token']}"}
            function.invoke({}, 200, httpMethod="GET", headers=headers, **PROFILE)


def against_node(store: int) -> None:
    """Ours has the template's defaults. Node is given its secret, and has no rate limit."""
    with behind_tls(StandIn(store)) as endpoints:
        race(
            {
                "ours": (OURS, as_deployed() | endpoints),
                "Node": (NODE, endpoints | {"JWT_SECRET": SECRET}),
            }
        )


def bare_hash() -> float:
    """The seconds that the rounds of one hash take at the very least, now, on this machine."""
    with on_cores(FUNCTION_CORE):
        return float(subprocess.check_output([ROOT / "target/bare_hash"]))


def race(commands: dict[str, tuple[list[str], dict[str, str]]]) -> None:
    samples: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in commands}
    hashes: dict[str, list[float]] = defaultdict(list)
    for _ in range(COLD_STARTS):
        hashes["first"].append(bare_hash())
        for name, command in commands.items():
            with start(*command) as function:
                function.register()
                samples[name]["ready"].append(function.ready)
                samples[name]["first"].append(function.answered)
    for _ in range(3):
        with ExitStack() as stack:
            functions = {
                name: stack.enter_context(start(*command)) for name, command in commands.items()
            }
            for kind in ["warming"] * 3 + ["warm"] * (WARM_CALLS // 3):
                hashes[kind].append(bare_hash())
                for name, function in functions.items():
                    samples[name][kind].append(function.register())
            for name, function in functions.items():
                samples[name]["memory"].append(function.megabytes("VmHWM"))
    ours, node = samples.values()
    row("", "ours", "the bare hash", "ours ÷ bare hash")
    compare_pairs("process start to first 201", ours["first"], hashes["first"], 1.09)
    compare_pairs("warm registration", ours["warm"], hashes["warm"], 1.03)
    row("", "ours", "Node, tree-shaken", "ours ÷ Node")
    compare("process start to ready", ours["ready"], node["ready"], 0.10)
    compare("process start to first 201", ours["first"], node["first"])
    compare("warm registration", ours["warm"], node["warm"])
    compare("peak memory", ours["memory"], node["memory"], 0.25, "MB")
    row("bootstrap size, MB", verdict(BOOTSTRAP.stat().st_size / 1e6, high=13))


def own_work(store: int) -> None:
    for name, switch in [("rate limit on", {}), ("rate limit off", {"RATE_LIMIT_PER_IP": "0"})]:
        row(name)
        measure_own_work(settings(store) | switch)


def measure_own_work(env: dict[str, str]) -> None:
    own, hashes, refusals = [], [], []
    with start(OURS, env) as function:
        function.register()
        for _ in range(300):
            before = cpu(function.pid)
            function.register()
            time.sleep(0.005)
            after = cpu(function.pid)
            own.append(after[0] - before[0])
            hashes.append(after[1] - before[1])
        user_share = function.user_share()
        for _ in range(REFUSALS):
            refusals.append(function.invoke(signup("a@example.com", "Password1"), 400)[0])
        hashing = cpu(function.pid)[1] - after[1]
    row("", "main thread's CPU", "the hash's CPU", "ratio")
    row(
        "with sockets and other kernel time",
        spread(own),
        spread(hashes),
        f"{median(own) / median(hashes):.4f}",
    )
    compare("our own work", [it * user_share for it in own], hashes, 0.005)
    row("validation refusal", spread(refusals), f"{hashing * 1000:.0f} ms hashing in all")


def same_work(store: int) -> None:
    wrong: list[float] = []
    unknown: list[float] = []
    with start(OURS, settings(store)) as function:
        for _ in range(20):
            function.invoke(user := new_user(), 201)
            for samples, guess in [(wrong, user | {"password": "Wrong123"}), (unknown, new_user())]:
                samples.append(function.invoke(guess, 401, path="/api/auth/login")[0])
    row("", "unknown address", "wrong password", "ratio")
    row(
        "refused login",
        spread(unknown),
        spread(wrong),
        verdict(median(unknown) / median(wrong), 0.95, 1.05),
    )


def memory(store: int) -> None:
    """Of every 20 invocations one registers, one signs in, and the rest need no hash."""
    resident = []
    with start(OURS, {**settings(store), "BCRYPT_COST": "10"}) as function:
        for _ in range(500):
            function.invoke(user := new_user(), 201)
            token = function.invoke(user, 200, path="/api/auth/login")[1]["data"]["token"]
            headers = {"Authorization": f"Bearer {token}"}
            for _ in range(6):
                function.invoke({}, 200, httpMethod="GET", headers=headers, **PROFILE)
                function.invoke({"phone": None}, 200, httpMethod="PUT", headers=headers, **PROFILE)
                function.invoke({}, 400)
            resident.append(function.megabytes("VmRSS"))
    early, late = resident[49], resident[-1]
    row("", "after 1,000", "after 10,000", "ratio")
    row("resident memory", f"{early:.1f} MB", f"{late:.1f} MB", verdict(late / early, high=1.05))
