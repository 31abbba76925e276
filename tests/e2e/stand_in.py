"""A loopback endpoint that forwards DynamoDB and plays SES, Secrets Manager and Google's keys."""

import json
import socket
import ssl
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa
from jwt.algorithms import RSAAlgorithm

from tests.e2e.support import SECRET, Reply, call, codes_in


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1

    def read(self) -> bytes:
        return self.rfile.read(int(self.headers.get("Content-Length", 0)))

    def send(self, reply: Reply, **headers: str) -> None:
        self.send_response(reply.status)
        length = {"Content-Length": str(len(reply.raw))}
        for name, value in (length | reply.headers | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.raw)

    def log_message(self, format: str, *args: Any) -> None:
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 512
    block_on_close = False

    def finish_request(self, request: Any, client_address: Any) -> None:
        # Clients here time out and get killed on purpose.
        with suppress(OSError):
            super().finish_request(request, client_address)


@contextmanager
def serving(handler: type[Handler]) -> Iterator[int]:
    with Server(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def aws_error(status: int, code: str) -> Reply:
    return Reply(status, json.dumps({"__type": code}).encode())


# Gets the means to carry a call out, and returns the reply, or None to cut the connection.
Interference = Callable[[Callable[[], Reply]], Reply | None]


class StandIn:
    def __init__(self, dynamodb_port: int) -> None:
        self.dynamodb_port = dynamodb_port
        self.interfere: Interference = lambda carry_out: carry_out()
        self.on_connect: Callable[[socket.socket], socket.socket] = lambda connection: connection
        self.codes: dict[str, str] = {}
        self.key = rsa.generate_private_key(65537, 2048)

    @staticmethod
    def settings(url: str) -> dict[str, str]:
        """The variables that send mail and Google's keys here."""
        return {
            "AWS_ENDPOINT_URL": url,
            "MAIL_FROM": "hola@example.com",
            "GOOGLE_CLIENT_IDS": "web",
            "GOOGLE_JWKS_URL": f"{url}/keys",
        }

    def id_token(self, email: str) -> str:
        claims = {"iss": "accounts.google.com", "aud": "web", "sub": email, "email": email}
        more = {"email_verified": True, "name": "Marta Ríos", "exp": int(time.time()) + 3600}
        return jwt.encode(
            {**claims, **more, "iat": int(time.time())}, self.key, "RS256", {"kid": "1"}
        )

    @contextmanager
    def listen(self) -> Iterator[int]:
        stand_in = self

        class Calls(Handler):
            def setup(self) -> None:
                self.request = stand_in.on_connect(self.request)
                super().setup()

            def do_POST(self) -> None:
                body = self.read()
                reply = stand_in.interfere(lambda: stand_in.answer(self, body))
                if reply:
                    self.send(reply)
                else:
                    self.close_connection = True

            do_GET = do_POST

        with serving(Calls) as port:
            yield port

    def answer(self, request: Handler, body: bytes) -> Reply:
        if request.headers.get("X-Amz-Target", "").startswith("DynamoDB"):
            return call(self.dynamodb_port, "POST", "/", body, dict(request.headers))
        answer: object
        if request.path == "/keys":
            public = RSAAlgorithm.to_jwk(self.key.public_key(), as_dict=True)
            answer = {"keys": [{**public, "kid": "1"}]}
        elif request.path.startswith("/v2/email"):
            mail = json.loads(body)
            text = mail["Content"]["Simple"]["Body"]["Text"]["Data"]
            for code in codes_in(text):
                self.codes[mail["Destination"]["ToAddresses"][0]] = code
            answer = {"MessageId": "1"}
        elif json.loads(body)["VersionStage"] == "AWSCURRENT":
            answer = {"SecretString": SECRET}
        else:
            return aws_error(400, "ResourceNotFoundException")
        return Reply(200, json.dumps(answer).encode())


def trust_loopback(folder: Path, tls: ssl.SSLContext) -> str:
    """Gives `tls` a certificate, and returns the certificate's file."""
    key, own = folder / "key.pem", folder / "own.pem"
    request = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=bench -addext"
    extensions = "subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    command = [*request.split(), *extensions.split(), "-keyout", str(key), "-out", str(own)]
    subprocess.run(command, check=True, capture_output=True)
    tls.load_cert_chain(own, key)
    return str(own)
