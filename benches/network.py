"""How many round trips a caller waits for, with every dependency behind TLS and a delay."""

import socket
import time
from collections import defaultdict
from collections.abc import Callable
from statistics import median

from benches.release import programs
from benches.report import row, spread, verdict
from benches.tls import behind_tls
from tests.e2e.runtime import Function, as_deployed, cpu, new_user, start
from tests.e2e.stand_in import StandIn
from tests.e2e.support import Reply

# Short enough that a connection and a call fit within the hash.
ROUND_TRIP = 0.05
ROUNDS = 25
TARGETS = {"first registration, cold": 1.6, "warm registration": 1.5, "login": 3.3}


def round_trips(store: int) -> None:
    """Connecting takes two round trips and a call one. Rounds alternate the delay with none."""
    stand_in, round_trip = StandIn(store), 0.0

    def connect(connection: socket.socket) -> socket.socket:
        time.sleep(2 * round_trip)
        return connection

    def delay(carry_out: Callable[[], Reply]) -> Reply:
        time.sleep(round_trip)
        return carry_out()

    stand_in.on_connect, stand_in.interfere = connect, delay
    with behind_tls(stand_in) as endpoints:
        env = as_deployed() | endpoints
        samples: dict[tuple[str, str, float], list[float]] = defaultdict(list)
        commands = programs()
        for round_trip in [0.0, ROUND_TRIP] * ROUNDS:
            for program, command in commands.items():
                with start(command, env) as function:
                    for name, sample in zip(TARGETS, one_round(function), strict=True):
                        samples[program, name, round_trip].append(sample)
    for program in commands:
        row(program, "no delay", f"{ROUND_TRIP * 1000:.0f} ms a round trip", "round trips paid")
        for name, target in TARGETS.items():
            near, far = samples[program, name, 0], samples[program, name, ROUND_TRIP]
            paid = (median(far) - median(near)) / ROUND_TRIP
            row(name, spread(near), spread(far), verdict(paid, high=target))


def one_round(function: Function) -> list[float]:
    """Seconds for each of `TARGETS`, less the hash's, which vary by more than a round trip."""
    user = new_user()

    def timed(status: int, path: str) -> float:
        before = cpu(function.pid)[1]
        whole = function.invoke(user, status, path=path)[0]
        return whole - (cpu(function.pid)[1] - before)

    function.register()
    cold = function.answered - cpu(function.pid)[1]
    warm = timed(201, "/api/auth/register")
    # The first login opens any further connection that logins use.
    timed(200, "/api/auth/login")
    return [cold, warm, timed(200, "/api/auth/login")]
