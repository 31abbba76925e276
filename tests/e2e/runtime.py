"""Drives one function through the Lambda Runtime API, timing it from Lambda's side."""

import itertools
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from queue import Queue
from time import perf_counter
from typing import Any

from tests.e2e.stand_in import Handler, serving
from tests.e2e.support import ROOT, TABLES, Reply, require, running, signup
from tests.e2e.template import load

BOOTSTRAP = ROOT / "target/lambda/fitaiid-auth/bootstrap"
OURS = [str(BOOTSTRAP)]
NODE = ["node", str(ROOT / "scripts/node_modules/.cache/baseline.cjs")]

SAMPLE = json.loads((ROOT / "events/register-success.json").read_text())
AGENT = (
    "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) "
    "Chrome/140.0.0.0 Mobile Safari/537.36"
)
SERIAL, CALLS = itertools.count(), itertools.count()

# The default memory buys a function one core. What plays Lambda and AWS gets the others.
FUNCTION_CORE = {max(os.sched_getaffinity(0))}
OTHER_CORES = os.sched_getaffinity(0) - FUNCTION_CORE or FUNCTION_CORE


def as_deployed() -> dict[str, str]:
    """The variables that the template sets when every parameter has its default."""
    template = load()
    declared = template["Resources"]["Function"]["Properties"]["Environment"]["Variables"]
    defaults = {name: str(it["Default"]) for name, it in template["Parameters"].items()}
    # The variables that depend on a condition are empty by default.
    references = {name: value.get("Ref") for name, value in declared.items()}
    chosen = {name: defaults[ref] for name, ref in references.items() if ref in defaults}
    return chosen | {"JWT_SECRET_ARN": "secret"}


def new_user() -> dict[str, str]:
    return signup(f"bench{next(SERIAL)}@example.com") | {"acceptedTerms": "2027-01"}


@dataclass
class Function:
    pid: int
    events: "Queue[bytes]"
    results: "Queue[tuple[float, bytes]]"
    started: float
    # Seconds from process start to its first poll, and to its latest answer.
    ready: float
    answered: float = 0

    def invoke(self, body: object, status: int, **changes: object) -> tuple[float, Any]:
        """The seconds that one event took, and the body of its reply."""
        # Each caller, an address that is only text in the event, stays under the default limit.
        caller = {"sourceIp": f"2001:db8:{next(CALLS) // 50:x}::1"}
        context = {"requestContext": {**SAMPLE["requestContext"], "identity": caller}}
        browser = {"headers": {**SAMPLE["headers"], "User-Agent": AGENT}}
        event = json.dumps(
            {**SAMPLE, **browser, **context, "body": json.dumps(body), **changes}
        ).encode()
        sent = perf_counter()
        self.events.put(event)
        arrived, raw = self.results.get(timeout=30)
        self.answered = arrived - self.started
        response = json.loads(raw)
        require(response.get("statusCode") == status, response)
        return arrived - sent, json.loads(response["body"])

    def register(self) -> float:
        return self.invoke(new_user(), 201)[0]

    def megabytes(self, field: str) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.findall(rf"{field}:\s+(\d+)", status)[0]) * 1024 / 1e6

    def user_share(self) -> float:
        """How much of the main thread's CPU so far was outside the kernel, as sampled by ticks."""
        stat = Path(f"/proc/{self.pid}/task/{self.pid}/stat").read_text().split()
        user, kernel = int(stat[13]), int(stat[14])
        return user / (user + kernel)


def cpu(pid: int) -> tuple[float, float]:
    """A process's CPU seconds so far: outside Tokio's blocking threads, and in them, hashing."""
    other = hashing = 0.0
    for thread in Path(f"/proc/{pid}/task").iterdir():
        seconds = int((thread / "schedstat").read_text().split()[0]) / 1e9
        if (thread / "comm").read_text().startswith("tokio"):
            hashing += seconds
        else:
            other += seconds
    return other, hashing


@contextmanager
def on_cores(cores: set[int]) -> Iterator[None]:
    """The threads and processes that start in this block stay on these cores."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


@contextmanager
def start(command: Sequence[str], env: Mapping[str, str]) -> Iterator[Function]:
    polls: Queue[float] = Queue()
    events: Queue[bytes] = Queue()
    results: Queue[tuple[float, bytes]] = Queue()

    class RuntimeApi(Handler):
        def do_GET(self) -> None:
            polls.put(perf_counter())
            context = {
                "Aws-Request-Id": "1",
                "Deadline-Ms": "99999999999999",
                "Invoked-Function-Arn": "arn",
            }
            headers = {f"Lambda-Runtime-{name}": value for name, value in context.items()}
            self.send(Reply(200, events.get()), **headers)

        def do_POST(self) -> None:
            body = self.read()
            results.put((perf_counter(), body))
            self.send(Reply(202, b""))

    with serving(RuntimeApi) as port, ExitStack() as stack:
        platform = {
            "AWS_LAMBDA_RUNTIME_API": f"127.0.0.1:{port}",
            "AWS_LAMBDA_FUNCTION_NAME": "bench",
            "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "1769",
            "AWS_LAMBDA_FUNCTION_VERSION": "1",
        }
        with on_cores(FUNCTION_CORE):
            started = perf_counter()
            child = stack.enter_context(running(command, {**platform, **TABLES, **env}))
        yield Function(child.pid, events, results, started, polls.get(timeout=30) - started)
    events.put(b"")
