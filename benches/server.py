"""The local server, as `cargo run` builds it."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from statistics import median
from time import perf_counter

from benches.report import compare, row, spread, verdict
from tests.e2e.runtime import cpu, new_user
from tests.e2e.support import SERVER, call, dynamodb, free_port, local_server, require, running


def timed(port: int, method: str, path: str, body: object = None, token: str = "") -> float:
    started = perf_counter()
    reply = call(port, method, path, body, {"Authorization": f"Bearer {token}"})
    require(reply.status < 300, reply)
    return perf_counter() - started


def register(port: int) -> float:
    return timed(port, "POST", "/api/auth/register", new_user())


def fill(port: int, store: int, users: int) -> None:
    """Copies a real account under many addresses and ids. The first is an admin."""
    register(port)
    (item,) = dynamodb(store, "Scan", {"TableName": "users"})["Items"]
    for first in range(0, users, 25):
        items = (
            {
                **item,
                "email": {"S": f"{n}@example.com"},
                "id": {"S": f"{n:024x}"},
                "role": {"S": "customer" if n else "admin"},
            }
            for n in range(first, first + 25)
        )
        puts = [{"PutRequest": {"Item": it}} for it in items]
        dynamodb(store, "BatchWriteItem", {"RequestItems": {"users": puts}})


def table_size() -> None:
    """At the lowest cost, so that the hash and its noise hide the least."""
    quick = {"BCRYPT_COST": "10"}
    with local_server(quick) as large, local_server(quick) as small:
        fill(*large, 100_000)
        fill(*small, 10_000)
        row("", "100,000 users", "10,000 users", "ratio")
        for route in ["register", "login"]:
            samples: tuple[list[float], list[float]] = ([], [])
            for n in range(150):
                for (port, _), times in zip([large, small], samples, strict=True):
                    user = new_user() | (
                        {"email": f"{n * 61}@example.com"} if route == "login" else {}
                    )
                    times.append(timed(port, "POST", f"/api/auth/{route}", user))
            compare(route, *samples, 1.02)
        admin = new_user() | {"email": "0@example.com"}
        tokens = {
            port: call(port, "POST", "/api/auth/login", admin).body["data"]["token"]
            for port, _ in [large, small]
        }
        for name, query in [
            ("list", ""),
            ("search", "?search=nadie"),
            ("look-up by id", f"?search={77:024x}"),
        ]:
            samples = ([], [])
            for _ in range(30):
                for (port, token), times in zip(tokens.items(), samples, strict=True):
                    times.append(timed(port, "GET", f"/api/admin/users{query}", token=token))
            compare(f"admin {name}", *samples, 1.5)


def throughput() -> None:
    """Single hashes alternate with bursts of load, since a shared machine's speed drifts."""
    cores, port = len(os.sched_getaffinity(0)), free_port()
    hashes, rates, idle, busy = [], [], [], []
    with (
        running([SERVER], {"PORT": str(port)}, port) as server,
        ThreadPoolExecutor(4 * cores) as pool,
    ):
        for _ in range(8):
            for _ in range(5):
                before = cpu(server.pid)[1]
                register(port)
                hashes.append(cpu(server.pid)[1] - before)
                idle.append(timed(port, "GET", "/api/health"))
            started = perf_counter()
            work = [pool.submit(register, port) for _ in range(20 * cores)]
            while wait(work, 0.1).not_done:
                busy.append(timed(port, "GET", "/api/health"))
            rates.append(len([it.result() for it in work]) / (perf_counter() - started))
    rate, ceiling = median(rates), cores / median(hashes)
    row("", "measured", f"{cores} cores ÷ hash time", "ratio")
    row("registrations", spread(rates, "/s"), f"{ceiling:.2f} /s", verdict(rate / ceiling, 0.9))
    row("", "under that load", "idle", "÷ hash time")
    row(
        "health check",
        spread(busy),
        spread(idle),
        verdict(median(busy) / median(hashes), high=0.05),
    )
