"""Puts the function's dependencies behind TLS, as they are on Lambda."""

import socket
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.e2e.stand_in import StandIn, trust_loopback

# Where the function finds the system's roots on Debian, unless a variable names another place.
SYSTEM_ROOTS = "/etc/ssl/certs"


@contextmanager
def behind_tls(stand_in: StandIn) -> Iterator[dict[str, str]]:
    """Serves DynamoDB and Secrets Manager, and yields the variables that lead to them."""
    tls, on_connect = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), stand_in.on_connect

    def connect(connection: socket.socket) -> socket.socket:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return tls.wrap_socket(on_connect(connection), server_side=True)

    stand_in.on_connect = connect
    with (
        tempfile.TemporaryDirectory() as folder,
        stand_in.listen() as dynamodb,
        stand_in.listen() as secrets,
    ):
        certificate = trust_loopback(Path(folder), tls)
        yield {
            "AWS_ENDPOINT_URL_DYNAMODB": f"https://127.0.0.1:{dynamodb}",
            "AWS_ENDPOINT_URL": f"https://127.0.0.1:{secrets}",
            "SSL_CERT_DIR": SYSTEM_ROOTS,
            "SSL_CERT_FILE": certificate,
            # Node has its roots built in.
            "NODE_EXTRA_CA_CERTS": certificate,
        }
