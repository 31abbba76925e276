"""Events from the embedded store, as `cargo install` builds it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from benches.report import compare, row, spread, verdict
from benches.server import register
from benches.transfer import INSTALLED, measure, write
from tests.e2e.receiver import Receiver
from tests.e2e.support import free_port, require, running

SECRET = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQR"
CALLS = 60


@contextmanager
def server(env: dict[str, str]) -> Iterator[int]:
    port = free_port()
    with running([INSTALLED], {"PORT": str(port), "RATE_LIMIT_PER_IP": "100", **env}, port):
        yield port


def hung_receiver() -> None:
    receiver, samples = Receiver(hangs=True), (list[float](), list[float]())
    with (
        receiver.listen() as hook,
        server({"WEBHOOK_URL": hook, "WEBHOOK_SECRET": SECRET}) as hung,
        server({}) as plain,
    ):
        for _ in range(3 + CALLS):
            for port, times in zip([hung, plain], samples, strict=True):
                times.append(register(port))
    require(receiver.heard, "no event was tried")
    row("", "a hung receiver", "no receiver", "ratio")
    compare("warm registration", samples[0][3:], samples[1][3:], 1.02)


def resync() -> None:
    peaks, receiver = [], Receiver()
    for users in [10_000, 100_000]:
        with tempfile.TemporaryDirectory() as data, receiver.listen() as hook:
            measure(["import", str(write(Path(data, "users"), users, 0))], {"DATA_DIR": data})
            env = {"DATA_DIR": data, "WEBHOOK_URL": hook, "WEBHOOK_SECRET": SECRET}
            runs = []
            for _ in range(3):
                receiver.heard.clear()
                runs.append(measure(["resync"], env))
                require(len(receiver.heard) == users, "resync missed an account")
        peaks.append(median(peak for _, peak in runs))
        rates = [users / seconds for seconds, _ in runs]
        row(f"resync of {users:,} users", spread(rates, "/s"), f"peak {peaks[-1]:.1f} MB")
    row("peak memory, 100,000 ÷ 10,000", verdict(peaks[1] / peaks[0], high=1.25))


def both() -> None:
    hung_receiver()
    resync()
