"""What the CAPTCHA and the breach check add to a warm registration."""

import time

from benches.report import compare, row
from tests.e2e.runtime import OURS, as_deployed, new_user, start
from tests.e2e.stand_in import Handler, StandIn, serving
from tests.e2e.support import Reply, require, url

DISTANCE, CALLS = 0.08, 60
# As long as a padded answer.
RANGE = "".join(f"{line:035X}:{line % 9}\r\n" for line in range(2000)).encode()


def both_on(store: int) -> None:
    asked = []

    class Providers(Handler):
        def do_POST(self) -> None:
            asked.append(self.read())
            time.sleep(DISTANCE)
            self.send(Reply(200, b'{"success": true}' if self.command == "POST" else RANGE))

        do_GET = do_POST

    with StandIn(store).listen() as secrets, serving(Providers) as providers:
        off = as_deployed() | {
            "AWS_ENDPOINT_URL": url(secrets),
            "AWS_ENDPOINT_URL_DYNAMODB": url(store),
        }
        on = off | {"CAPTCHA_SECRET_ARN": "secret", "CHECK_BREACHED_PASSWORDS": "true"}
        on |= {"CAPTCHA_VERIFY_URL": url(providers), "PWNED_PASSWORDS_URL": url(providers)}
        samples: tuple[list[float], list[float]] = ([], [])
        with start(OURS, on) as checked, start(OURS, off) as plain:
            for _ in range(3 + CALLS):
                for function, times in zip([checked, plain], samples, strict=True):
                    times.append(function.invoke(new_user() | {"captchaToken": "solved"}, 201)[0])
    require(len(asked) == 2 * (3 + CALLS), "a registration skipped a check")
    row("", "both on", "both off", "ratio")
    compare("warm registration", samples[0][3:], samples[1][3:], 1.05)
