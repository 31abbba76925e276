"""A receiver of account events, on loopback."""

import base64
import hmac
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from tests.e2e.stand_in import Handler, serving
from tests.e2e.support import Reply, require, url


@dataclass
class Receiver:
    hangs: bool = False
    # What was signed, and the signatures.
    heard: list[tuple[str, str]] = field(default_factory=list)

    @contextmanager
    def listen(self) -> Iterator[str]:
        receiver = self

        class Hook(Handler):
            def do_POST(self) -> None:
                parts = [self.headers[f"webhook-{it}"] for it in ["id", "timestamp"]]
                signed = ".".join([*parts, self.read().decode()])
                receiver.heard.append((signed, self.headers["webhook-signature"]))
                if receiver.hangs:
                    self.rfile.read()
                self.send(Reply(204, b""))

        with serving(Hook) as port:
            yield f"{url(port)}/hook"

    def next_event(self, secret: str) -> Any:
        deadline = time.monotonic() + 60
        while not self.heard:
            require(time.monotonic() < deadline, "no event came")
            time.sleep(0.05)
        signed, signatures = self.heard.pop(0)
        tag = hmac.digest(base64.b64decode(secret), signed.encode(), "sha256")
        require(f"v1,{base64.b64encode(tag).decode()}" in signatures.split(), "a bad signature")
        return json.loads(signed.split(".", 2)[2])
