"""What the soak's clients do, and what must be true afterwards."""

import time
from contextlib import suppress
from typing import Any

from tests.e2e.soak.caller import Caller, Unanswered
from tests.e2e.stand_in import StandIn
from tests.e2e.support import PASSWORD, call, signup

REQUESTS = 10_000
NEW_PASSWORD = "OtraClave456"


class Soak(Caller):
    def __init__(self, ports: list[int], stand_in: StandIn) -> None:
        super().__init__(ports, stand_in)
        self.admin: Any = None
        self.moves: list[tuple[str, str]] = []
        self.late_puts: set[str] = set()

    def contest(self, email: str) -> None:
        shared, password = f"shared{next(self.contests) // 8}@example.com", f"Zq7-{email}"
        if self.ask("register", signup(shared, password), 201, "EMAIL_TAKEN")["success"]:
            self.won(shared, password)

    def use_account(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        self.won(email, PASSWORD)
        self.ask("saveQuestionnaire", {"height": 170, "weight": 70}, 201, session=session)
        self.ask("updateProfile", {"firstName": "Eva"}, 200, session=session)
        data = self.ask("getQuestionnaire", None, 200, session=session)["data"]
        if (data["bmi"], data["user"]["firstName"]) != (24.2, "Eva"):
            self.wrong.append(f"an edit was lost: {data}")
        self.ask("login", signup(email, "Wrong123"), "INVALID_CREDENTIALS")
        self.ask("login", signup(email), 200)

    def register_with_code(self, email: str) -> None:
        self.ask("registerWithCode", signup(email), 200)
        self.ask("resendVerification", {"email": email}, "MAIL_LIMITED")
        self.ask("verifyRegistration", {"email": email, "code": self.stand_in.codes[email]}, 201)
        self.won(email, PASSWORD)

    def reset(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        passwords = self.won(email, PASSWORD)
        self.ask("forgotPassword", {"email": email}, 200)
        proof = {"email": email, "code": self.stand_in.codes[email]}
        self.ask("verifyCode", proof, 200)
        passwords.append(NEW_PASSWORD)
        self.ask("resetPassword", {**proof, "password": NEW_PASSWORD}, 200)
        passwords.remove(PASSWORD)
        self.ask("getProfile", None, "INVALID_TOKEN", session=session)

    def delete(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        passwords = self.won(email, PASSWORD)
        passwords.append(None)
        self.ask("deleteProfile", {"password": PASSWORD}, 200, session=session)
        passwords.remove(PASSWORD)

    def google(self, email: str) -> None:
        proof = {"idToken": self.stand_in.id_token(email)}
        self.ask("googleRegister", proof, 201)
        self.ask("getProfile", None, 200, session=self.ask("googleLogin", proof, 200))

    def retry(self, email: str) -> None:
        first = self.ask("register", signup(email), 201, key=email)["data"]
        self.won(email, PASSWORD)
        if self.ask("register", signup(email), 201, key=email)["data"]["user"] != first["user"]:
            self.wrong.append(f"a retry made another account: {email}")
        self.ask("register", signup(email, NEW_PASSWORD), "EMAIL_TAKEN", key=email)

    def verify_and_log_out(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        self.won(email, PASSWORD)
        self.ask("sendVerification", None, 200, session=session)
        self.ask("verifyEmail", {"code": self.stand_in.codes[email]}, 200, session=session)
        self.ask("logout", {"everywhere": self.random.random() < 0.5}, 200, session=session)
        self.ask("getProfile", None, "INVALID_TOKEN", session=session)

    def change_password(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        passwords = self.won(email, PASSWORD)
        passwords.append(NEW_PASSWORD)
        change = {"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD}
        self.ask("changePassword", change, 200, session=session)
        passwords.remove(PASSWORD)
        self.ask("getProfile", None, "INVALID_TOKEN", session=session)

    def move(self, email: str) -> None:
        session, to = self.ask("register", signup(email), 201)["data"], f"new.{email}"
        passwords = self.won(email, PASSWORD)
        self.ask("changeEmail", {"newEmail": to, "password": PASSWORD}, 200, session=session)
        passwords.append(None)
        self.moves.append((email, to))
        self.ask("confirmEmailChange", {"code": self.stand_in.codes[to]}, 200, session=session)
        passwords.remove(PASSWORD)
        self.won(to, PASSWORD)

    def administer(self, email: str) -> None:
        session = self.ask("register", signup(email), 201)["data"]
        passwords = self.won(email, PASSWORD)
        by_admin: dict[str, Any] = {"session": self.admin, "about": session}
        self.ask("setUserRole", {"role": "moderator"}, 200, **by_admin)
        found = self.ask("listUsers", None, 200, query=f"?search={email}", **by_admin)["data"][
            "users"
        ]
        if [it["role"] for it in found] != ["moderator"]:
            self.wrong.append(f"a role was lost: {found}")
        self.ask("listUsers", None, 200, query="?limit=5", **by_admin)
        passwords.append(None)
        for active in [False, True]:
            self.ask("setUserStatus", {"isActive": active}, 200, **by_admin)
        self.ask("getProfile", None, "INVALID_TOKEN", session=session)
        self.ask("deleteUser", None, 200, **by_admin)
        passwords.remove(PASSWORD)

    def nonsense(self, email: str) -> None:
        self.ask("register", b"{", "INVALID_JSON")
        self.ask("register", signup(email, "Password1"), "VALIDATION_ERROR")
        self.ask("verifyCode", {"email": email, "code": 1}, "INVALID_CODE")
        self.ask("health", None, 200)

    def client(self) -> None:
        stories = [self.use_account, self.register_with_code, self.reset, self.delete]
        stories += [self.google, self.nonsense, *[self.contest] * 3]
        stories += [
            self.retry,
            self.verify_and_log_out,
            self.change_password,
            self.move,
            self.administer,
        ]
        while self.sent < REQUESTS and time.monotonic() < self.deadline:
            with suppress(Unanswered):
                self.random.choice(stories)(f"user{next(self.serial)}@example.com")

    def opens(self, email: str, password: str = PASSWORD) -> bool:
        """Whether the login opens the account that was made at this address.

        An unanswered put may land after the user has left the address. That makes an empty account
        under another id, as docs/security.md says, and it is counted apart.
        """
        reply = call(self.ports[0], "POST", "/api/auth/login", signup(email, password))
        if reply.status != 200:
            if reply.status != 401:
                self.wrong.append(f"{email}'s login gave {reply.status}")
            return False
        found = reply.body["data"]["user"]["id"]
        if found != self.ids.get(email, found):
            self.late_puts.add(email)
        return email not in self.late_puts

    def audit(self, email: str) -> None:
        passwords, *others = self.winners[email]
        candidates = [password for password in passwords if password] or [PASSWORD]
        opened = next((password for password in candidates if self.opens(email, password)), None)
        if others:
            self.wrong.append(f"{email} has {1 + len(others)} winners")
        elif opened not in passwords:
            self.wrong.append(f"{email} should have one of {passwords}, but has {opened}")

    def audit_move(self, addresses: tuple[str, str]) -> None:
        """Answered or not, a move leaves the account at exactly one address."""
        if sum(map(self.opens, addresses)) != 1:
            self.wrong.append(f"{addresses} hold no account, or two")
