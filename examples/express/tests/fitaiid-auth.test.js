// A real Express app in front of the real binary. Run `cargo build` first.

const assert = require("node:assert/strict");
const { execFileSync, spawn } = require("node:child_process");
const { once } = require("node:events");
const { mkdtempSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { test } = require("node:test");
const { setTimeout: sleep } = require("node:timers/promises");

const express = require("express");

const { requireAccount } = require("./fitaiid-auth.js");

const BINARY = join(__dirname, "../../target/debug/fitaiid-auth");

async function start(t, options) {
  const env = { PORT: "0", BCRYPT_COST: "10", DATA_DIR: mkdtempSync(join(tmpdir(), "fitaiid-")) };
  const service = spawn(BINARY, { env, stdio: ["ignore", "ignore", "pipe"] });
  t.after(() => {
    service.kill("SIGKILL");
    rmSync(env.DATA_DIR, { recursive: true, maxRetries: 3 });
  });
  let banner = "";
  service.stderr.on("data", (chunk) => (banner += chunk));
  while (!banner.includes("curl")) await once(service.stderr, "data");
  const url = /http:\/\/[\d.]+:\d+/.exec(banner)[0];

  const app = express().get("/api/workouts", requireAccount({ url, ...options }), (req, res) => {
    res.json(req.account);
    req.account.role = "admin";
  });
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());

  const bearer = (token) => (token ? { Authorization: `Bearer ${token}` } : {});
  const post = async (route, body, token) => {
    const request = { method: "POST", body: JSON.stringify(body), headers: bearer(token) };
    return (await fetch(`${url}/api/auth/${route}`, request)).json();
  };
  return {
    service,
    run: (...words) => execFileSync(BINARY, words, { env }),
    register: async (email) =>
      (await post("register", { firstName: "John", lastName: "Doe", email, password: "MySecure123" })).data,
    logOut: (token) => post("logout", {}, token),
    workouts: (token) => fetch(`http://127.0.0.1:${server.address().port}/api/workouts`, { headers: bearer(token) }),
  };
}

test("a route gets the token's account, and nobody else gets in", async (t) => {
  const { register, workouts } = await start(t);
  const { token, user } = await register("john@example.com");
  assert.deepEqual(await (await workouts(token)).json(), user);
  assert.deepEqual(await (await workouts(token)).json(), user);
  for (const forged of [undefined, "junk", `${token}x`, "a b"]) {
    const reply = await workouts(forged);
    assert.deepEqual([reply.status, (await reply.json()).code], [401, "INVALID_TOKEN"]);
  }
});

test("a logout and a disabling hold once the cache has run out", async (t) => {
  const { register, logOut, run, workouts } = await start(t, { cacheMs: 200 });
  const [john, eva] = [await register("john@example.com"), await register("eva@example.com")];
  const statuses = () => Promise.all([john, eva].map(async ({ token }) => (await workouts(token)).status));
  assert.deepEqual(await statuses(), [200, 200]);
  await logOut(john.token);
  run("disable", "eva@example.com");
  await sleep(250);
  assert.deepEqual(await statuses(), [401, 401]);
});

test("the cache holds no more tokens than its size", async (t) => {
  const { register, logOut, workouts } = await start(t, { cacheMs: 600_000, cacheSize: 1 });
  const [john, eva] = [await register("john@example.com"), await register("eva@example.com")];
  await workouts(john.token);
  await logOut(john.token);
  assert.equal((await workouts(john.token)).status, 200);
  await workouts(eva.token);
  assert.equal((await workouts(john.token)).status, 401);
});

test("a service that hangs or is down gives 503, which is not remembered", async (t) => {
  const { service, register, workouts } = await start(t, { timeoutMs: 1500, cacheMs: 600_000 });
  const [john, eva] = [await register("john@example.com"), await register("eva@example.com")];
  service.kill("SIGSTOP");
  assert.equal((await workouts(john.token)).status, 503);
  service.kill("SIGCONT");
  assert.equal((await workouts(john.token)).status, 200);
  service.kill("SIGKILL");
  await once(service, "exit");
  const reply = await workouts(eva.token);
  assert.deepEqual([reply.status, (await reply.json()).code], [503, "SERVICE_UNAVAILABLE"]);
});

test("an answer that is not about the token signs nobody out", async (t) => {
  const keys = [];
  const gateway = express()
    .use((req, res) => keys.push(req.get("X-Api-Key")) && res.status(429).json({ code: "RATE_LIMITED" }))
    .listen(0, "127.0.0.1");
  await once(gateway, "listening");
  t.after(() => gateway.close().closeAllConnections());
  const { workouts } = await start(t, { url: `http://127.0.0.1:${gateway.address().port}/prod/`, apiKey: "key" });
  assert.deepEqual([(await workouts("token")).status, keys], [503, ["key"]]);
});
