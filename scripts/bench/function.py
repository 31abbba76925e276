"""The release bootstrap: beside Node, by itself, and behind a slow network."""

import socket
import ssl
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from scripts.bench.report import compare, row, spread, verdict
from scripts.bench.runtime import BOOTSTRAP, NODE, OURS, SHAKEN_NODE, cpu, new_user, start
from scripts.stand_in import StandIn
from scripts.support import SECRET, Reply, dynamodb, signup, url

COLD_STARTS, WARM_CALLS = 40, 60


def settings(store: int) -> dict[str, str]:
    return {"AWS_ENDPOINT_URL": url(store), "JWT_SECRET": SECRET}


def warm_the_store(store: int) -> None:
    """Otherwise its JIT compiler competes with the first samples."""
    for number in range(3000):
        item = {"email": {"S": f"warm{number}"}}
        put = {"Item": item, "ConditionExpression": "attribute_not_exists(email)"}
        dynamodb(store, "PutItem", {"TableName": "users", **put})
        dynamodb(store, "GetItem", {"TableName": "users", "Key": item})


def against_node(store: int) -> None:
    commands = {"ours": OURS, "Node, bundled": NODE, "Node, tree-shaken": SHAKEN_NODE}
    samples: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in commands}
    for _ in range(COLD_STARTS):
        for name, command in commands.items():
            with start(command, settings(store)) as function:
                function.register()
                samples[name]["ready"].append(function.ready)
                samples[name]["first"].append(function.answered)
    for _ in range(3):
        with ExitStack() as stack:
            functions = {
                name: stack.enter_context(start(command, settings(store)))
                for name, command in commands.items()
            }
            for call in range(-3, WARM_CALLS // 3):
                for name, function in functions.items():
                    samples[name]["warm" if call >= 0 else "warming"].append(function.register())
            for name, function in functions.items():
                samples[name]["memory"].append(function.megabytes("VmHWM"))
    ours = samples.pop("ours")
    for name, node in samples.items():
        row("", "ours", name, "ours ÷ Node")
        compare("process start to ready", ours["ready"], node["ready"], 0.10)
        compare("process start to first 201", ours["first"], node["first"], 0.62)
        compare("warm registration", ours["warm"], node["warm"], 1.03)
        compare("peak memory", ours["memory"], node["memory"], 0.25, "MB")
    row("bootstrap size, MB", verdict(BOOTSTRAP.stat().st_size / 1e6, high=10))


def own_work(store: int) -> None:
    own, hashes, refusals = [], [], []
    with start(OURS, settings(store)) as function:
        function.register()
        for _ in range(300):
            before = cpu(function.pid)
            function.register()
            time.sleep(0.005)
            after = cpu(function.pid)
            own.append(after[0] - before[0])
            hashes.append(after[1] - before[1])
        user_share = function.user_share()
        for _ in range(WARM_CALLS):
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
    profile = {"path": "/api/auth/profile", "resource": None}
    resident = []
    with start(OURS, {**settings(store), "BCRYPT_COST": "10"}) as function:
        for _ in range(500):
            function.invoke(user := new_user(), 201)
            token = function.invoke(user, 200, path="/api/auth/login")[1]["data"]["token"]
            headers = {"Authorization": f"Bearer {token}"}
            for _ in range(6):
                function.invoke({}, 200, httpMethod="GET", headers=headers, **profile)
                function.invoke({"phone": None}, 200, httpMethod="PUT", headers=headers, **profile)
                function.invoke({}, 400)
            resident.append(function.megabytes("VmRSS"))
    early, late = resident[49], resident[-1]
    row("", "after 1,000", "after 10,000", "ratio")
    row("resident memory", f"{early:.1f} MB", f"{late:.1f} MB", verdict(late / early, high=1.05))


def slow_network(store: int) -> None:
    """TLS and a managed secret, as on AWS. Connecting takes two round trips and a call one."""
    stand_in, round_trip = StandIn(store), 0.0
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)

    def connect(connection: socket.socket) -> socket.socket:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        time.sleep(2 * round_trip)
        return tls.wrap_socket(connection, server_side=True)

    def delay(carry_out: Callable[[], Reply]) -> Reply:
        time.sleep(round_trip)
        return carry_out()

    stand_in.on_connect, stand_in.interfere = connect, delay
    with tempfile.TemporaryDirectory() as folder, stand_in.listen() as port:
        own, bundle = trust_loopback(Path(folder), tls)
        endpoint = {"AWS_ENDPOINT_URL": f"https://127.0.0.1:{port}"}
        managed = {**endpoint, "JWT_SECRET_ARN": "secret", "SSL_CERT_FILE": bundle}
        plain = {**endpoint, "JWT_SECRET": SECRET, "NODE_EXTRA_CA_CERTS": own}
        row("start to first 201", "no delay", "30 ms a round trip", "round trips paid")
        samples: dict[tuple[str, float], list[float]] = defaultdict(list)
        contenders = [("ours, secret fetched", OURS, managed), ("Node, secret given", NODE, plain)]
        for round_trip in [0.0, 0.03] * 15:
            for name, command, env in contenders:
                with start(command, env) as function:
                    function.register()
                    samples[name, round_trip].append(function.answered)
        for name, _, _ in contenders:
            near, far = samples[name, 0], samples[name, 0.03]
            row(name, spread(near), spread(far), f"{(median(far) - median(near)) / 0.03:.1f}")


def trust_loopback(folder: Path, tls: ssl.SSLContext) -> tuple[str, str]:
    """Gives `tls` a certificate. Returns its file, and one that holds the system's roots too."""
    key, own, bundle = folder / "key.pem", folder / "own.pem", folder / "bundle.pem"
    request = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=bench -addext"
    extensions = "subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    command = [*request.split(), *extensions.split(), "-keyout", str(key), "-out", str(own)]
    subprocess.run(command, check=True, capture_output=True)
    tls.load_cert_chain(own, key)
    bundle.write_text(
        Path(ssl.get_default_verify_paths().cafile or own).read_text() + own.read_text()
    )
    return str(own), str(bundle)
