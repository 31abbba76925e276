// examples/nginx.conf with its marked lines changed, in front of the real binary.

const assert = require("node:assert/strict");
const { readFileSync, writeFileSync } = require("node:fs");
const { request } = require("node:http");
const { join } = require("node:path");
const { test } = require("node:test");

const express = require("express");

const { PASSWORD, ROOT, listen, send, serve, startService } = require("./rig.js");

async function startProxy(t, auth, old) {
  const { url } = await serve(t, (port, folder) => {
    const server = readFileSync(join(ROOT, "examples/nginx.conf"), "utf8")
      .replace(":8080", `:${port}`).replace(/https:\/\/ID[^;]+/, auth).replace("http://127.0.0.1:5000", old);
    const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((it) => `${it}_temp_path ${it};`).join("");
    writeFileSync(`${folder}/nginx.conf`, `daemon off; master_process off; pid pid; events {} http { access_log off; ${paths} ${server} }`);
    return ["nginx", ["-e", "stderr", "-p", folder, "-c", "nginx.conf"], { PATH: process.env.PATH }];
  });
  const from = (localAddress, path) => new Promise((done) => {
    const headers = { "X-Forwarded-For": "192.0.2.1" };
    request(url + path, { localAddress, headers }, async (reply) => done(JSON.parse(Buffer.concat(await reply.toArray())))).end();
  });
  return { url, from };
}

test("behind its host's proxy, the old backend tells visitors apart with two hops", async (t) => {
  const app = express().use((req, res) => res.json({ ip: req.ip }));
  const old = await listen(t, app);
  const hostsProxy = await listen(t, express().use(async (req, res) => {
    const headers = { "X-Forwarded-For": `${req.get("X-Forwarded-For")}, ${req.socket.remoteAddress}` };
    res.json(await (await fetch(old + req.url, { headers })).json());
  }));
  const { from } = await startProxy(t, old, hostsProxy);
  for (const [hops, ip] of [[1, "127.0.0.1"], [2, "127.0.0.2"]]) {
    app.set("trust proxy", hops);
    assert.deepEqual(await from("127.0.0.2", "/api/health"), { ip });
  }
});

test("the proxy splits the paths, takes an avatar, and names and limits each visitor", async (t) => {
  const auth = await startService(t);
  const app = express().set("trust proxy", 1).use(express.json({ limit: "10mb" }));
  const old = await listen(t, app.use((req, res) => res.json({ path: req.url, ip: req.ip })));
  const { url, from } = await startProxy(t, auth.url, old);

  const form = { firstName: "John", lastName: "Doe", email: "john@example.com", password: PASSWORD };
  const { token } = (await (await send(`${url}/api/auth/register`, "POST", null, form)).json()).data;
  assert.equal((await send(`${url}/api/questionnaire`, "POST", token, { age: 30 })).status, 201);
  assert.equal((await (await send(`${url}/api/admin/users?page=2`, "GET")).json()).path, "/api/admin/users?page=2");
  const avatarData = Buffer.alloc(5 << 20).toString("base64");
  assert.equal((await send(`${url}/api/avatar/1`, "POST", null, { avatarData })).status, 200);

  assert.equal((await from("127.0.0.2", "/api/health")).ip, "127.0.0.2");
  const burst = await Promise.all(Array.from({ length: 200 }, () => from("127.0.0.2", "/api/auth/profile")));
  assert.ok(burst.some(({ code }) => code === "RATE_LIMITED"));
  assert.equal((await from("127.0.0.3", "/api/auth/profile")).code, "INVALID_TOKEN");
});
