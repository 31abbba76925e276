"""Runs the named parts of the benchmark, or all of them. Linux only.

A shared machine's speed drifts, so the programs that are compared take turns. Each part prints its
quartiles, and warns if the host took over 5% of the CPU time.
"""

import sys

from benches import calls, checks, commands, events, function, network, release, server, transfer
from benches.report import part
from tests.e2e.dynamodb_local import dynamodb_local
from tests.e2e.runtime import OTHER_CORES, on_cores
from tests.e2e.support import require

ON_LAMBDA = {
    "node": function.against_node,
    "release": release.against_last,
    "own-work": function.own_work,
    "same-work": function.same_work,
    "memory": function.memory,
    "checks": checks.both_on,
    "network": network.round_trips,
    "calls": calls.every_route,
}
LOCAL = {
    "table-size": server.table_size,
    "throughput": server.throughput,
    "import": transfer.speed_and_memory,
    "commands": commands.on_many_accounts,
    "events": events.both,
}


def main() -> None:
    known = [*ON_LAMBDA, *LOCAL]
    chosen = sys.argv[1:] or known
    require(set(chosen) <= set(known), f"the parts are {', '.join(known)}")
    print("Medians, with quartiles in brackets.")
    if parts := [name for name in chosen if name in ON_LAMBDA]:
        with on_cores(OTHER_CORES), dynamodb_local() as store:
            function.warm_the_store(store)
            for name in parts:
                with part(name):
                    ON_LAMBDA[name](store)
    for name in chosen:
        if name in LOCAL:
            with part(name):
                LOCAL[name]()


main()
