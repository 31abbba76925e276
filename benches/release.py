"""The release bootstrap against the last release's, taking turns in one run."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack

from benches.report import compare_pairs, row
from benches.tls import behind_tls
from tests.e2e import last_release
from tests.e2e.runtime import OURS, as_deployed, new_user, start
from tests.e2e.stand_in import StandIn

COLD_STARTS, WARM_CALLS, INSTANCES = 100, 40, 3
LOGIN = "/api/auth/login"
MEASURES = ["cold registration", "cold login", "warm registration", "warm login"]


def programs() -> dict[str, list[str]]:
    return {"ours": OURS, "last release": [str(last_release.build() / "bootstrap")]}


def turns(rounds: int) -> Iterator[str]:
    """Each goes first in half of the rounds."""
    for number in range(rounds):
        yield from ["ours", "last release"][:: 1 if number % 2 else -1]


def against_last(store: int) -> None:
    commands = programs()
    samples: dict[tuple[str, str], list[float]] = defaultdict(list)
    with behind_tls(StandIn(store)) as endpoints:
        terms = {"TERMS_VERSION": "2027-01", "TERMS_URL": "https://fitaiid.example/terminos"}
        env = as_deployed() | endpoints | terms
        for name in turns(COLD_STARTS):
            user = new_user()
            with start(commands[name], env) as function:
                function.invoke(user, 201)
                samples["cold registration", name].append(function.answered)
            with start(commands[name], env) as function:
                function.invoke(user, 200, path=LOGIN)
                samples["cold login", name].append(function.answered)
        for _ in range(INSTANCES):
            with ExitStack() as stack:
                warm = {name: stack.enter_context(start(it, env)) for name, it in commands.items()}
                for function in warm.values():
                    function.invoke(user := new_user(), 201)
                    function.invoke(user, 200, path=LOGIN)
                for name in turns(WARM_CALLS):
                    invoke, user = warm[name].invoke, new_user()
                    samples["warm registration", name].append(invoke(user, 201)[0])
                    samples["warm login", name].append(invoke(user, 200, path=LOGIN)[0])
    row("", "ours", "the last release", "ours ÷ last")
    for measure in MEASURES:
        compare_pairs(measure, samples[measure, "ours"], samples[measure, "last release"], 1.02)
