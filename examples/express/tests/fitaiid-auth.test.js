// A real Express app in front of the real binary.

const assert = require("node:assert/strict");
const { once } = require("node:events");
const { test } = require("node:test");
const { setTimeout: sleep } = require("node:timers/promises");

const express = require("express");

const { requireAccount } = require("../fitaiid-auth.js");
const { listen, send, startService } = require("./rig.js");

async function start(t, options) {
  const { service, url, call, run, register } = await startService(t);
  const app = express().use(requireAccount({ url, ...options })).get("/api/workouts", (req, res) => {
    res.json(req.account);
    req.account.role = "admin";
  });
  const old = await listen(t, app);
  return {
    service,
    register,
    run: (...words) => run(words),
    logOut: (token) => call("POST", "auth/logout", token, {}),
    workouts: (token, method = "GET") => send(`${old}/api/workouts`, method, token),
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
  assert.equal((await workouts(undefined, "OPTIONS")).status, 200);
});

test("a logout and a disabling hold once the cache has run out", async (t) => {
  const { register, logOut, run, workouts } = await start(t, { cacheMs: 200 });
  const [john, eva] = [await register("john@example.com"), await register("eva@example.com")];
  const statuses = () => Promise.all([john, eva].map(async ({ token }) => (await workouts(token)).status));
  assert.deepEqual(await statuses(), [200, 200]);
  await logOut(john.token);
  await run("disable", "eva@example.com");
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
  const logged = t.mock.method(console, "error", () => undefined);
  await workouts(eva.token);
  const reply = await workouts(eva.token);
  assert.match(logged.mock.calls.at(-1).arguments[0], /ECONNREFUSED/);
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
