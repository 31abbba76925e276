"""Mixed traffic against two instances while their dependencies misbehave and one is killed."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

from tests.e2e.dynamodb_local import dynamodb_local
from tests.e2e.soak.stories import REQUESTS, Soak
from tests.e2e.stand_in import StandIn
from tests.e2e.support import SERVER, TABLES, first_admin, free_port, require, running, url

CLIENTS = 64


def main() -> None:
    with ExitStack() as stack:
        stand_in = StandIn(stack.enter_context(dynamodb_local()))
        env = TABLES | StandIn.settings(url(stack.enter_context(stand_in.listen())))
        env |= {"BCRYPT_COST": "10", "JWT_SECRET_ARN": "secret", "RATE_LIMIT_PER_IP": "1000000"}
        soak = Soak([free_port(), free_port()], stand_in)

        def start(port: int) -> Any:
            return stack.enter_context(running([SERVER], {**env, "PORT": str(port)}, port))

        victim, _ = map(start, soak.ports)
        soak.admin = first_admin(soak.ports[0], env)
        healthy, stand_in.interfere = stand_in.interfere, soak.interfere
        with ThreadPoolExecutor(CLIENTS) as pool:
            clients = [pool.submit(soak.client) for _ in range(CLIENTS)]
            while wait(clients, 0.1).not_done:
                if soak.era < 6 and soak.sent > (soak.era + 2) * REQUESTS // 8:
                    soak.era += 1
                    victim.kill()
                    time.sleep(2)
                    victim = start(soak.ports[0])
                    soak.era += 1
            for client in clients:
                client.result()
        # A 503 is never a wrong answer, so a run of nothing else would prove nothing.
        outages = soak.replies["503 SERVICE_UNAVAILABLE"]
        require(outages < soak.sent / 4, f"{outages} of {soak.sent} replies were 503")
        stand_in.interfere = healthy
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(soak.audit, soak.winners))
            list(pool.map(soak.audit_move, soak.moves))

    print(f"{soak.sent} requests, {soak.era // 2} kills, slowest reply {soak.slowest:.1f} s")
    print(f"{len(soak.winners)} addresses and {len(soak.moves)} moves checked by login afterwards")
    print(f"{len(soak.late_puts)} unanswered puts landed after their address was left")
    for title, counts in [("replies", soak.replies), ("faults", soak.faults)]:
        print(title, *(f"{count:7} {name}" for name, count in counts.most_common()), sep="\n")
    require(not soak.wrong, "\n".join([f"{len(soak.wrong)} wrong answers", *soak.wrong[:20]]))
    require(soak.sent >= REQUESTS, "the time limit came first")
    print("ok")


if __name__ == "__main__":
    main()
