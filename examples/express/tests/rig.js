// The real binary, a real mongod and Express apps, on loopback. `scripts/run express` has them all.

const { execFile, spawn } = require("node:child_process");
const { randomInt } = require("node:crypto");
const { once } = require("node:events");
const { mkdtempSync, rmSync } = require("node:fs");
const { connect, createServer } = require("node:net");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");

const ROOT = join(__dirname, "../../..");
const BINARY = join(ROOT, "target/debug/fitaiid-auth");
const PASSWORD = "MySecure123";

async function until(probe) {
  for (let tries = 0; tries < 1200; tries++, await sleep(50)) {
    const found = await probe();
    if (found) return found;
  }
  throw new Error(`gave up waiting for ${probe}`);
}

/** It is below the system's own range, so that no other socket is given it before the server has started. */
async function freePort() {
  const port = randomInt(20_000, 32_000);
  const server = createServer().listen(port, "127.0.0.1");
  const isFree = await once(server, "listening").then(() => true, () => false);
  if (!isFree) return freePort();
  await once(server.close(), "close");
  return port;
}

/** Runs a server in a folder of its own until the test ends. `command` gets its port and folder. */
async function serve(t, command) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), "fitaiid-"))];
  const [program, words, env] = command(port, folder);
  const child = spawn(program, words, { env, stdio: ["ignore", "ignore", "ignore"] });
  await once(child, "spawn");
  t.after(async () => {
    if (child.kill("SIGKILL")) await once(child, "exit");
    rmSync(folder, { recursive: true, maxRetries: 5 });
  });
  await until(() => new Promise((done) => {
    const socket = connect(port, "127.0.0.1", () => done(socket.destroy())).on("error", () => done());
  }));
  return { child, port, env, url: `http://127.0.0.1:${port}` };
}

async function listen(t, app) {
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

function send(url, method, token, body) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  return fetch(url, { method, headers, body: JSON.stringify(body) });
}

/** A program's output, given `input`. */
function output(program, words, env, input = "") {
  return new Promise((done, fail) => {
    const child = execFile(program, words, { env }, (error, out) => (error ? fail(error) : done(out)));
    child.stdin.on("error", () => undefined).end(input);
  });
}

async function startService(t, settings) {
  const { child, env, url } = await serve(t, (port, folder) => [
    BINARY, [], { PORT: `${port}`, BCRYPT_COST: "10", DATA_DIR: folder, ...settings },
  ]);
  const call = async (method, path, token, body) => (await send(`${url}/api/${path}`, method, token, body)).json();
  return {
    service: child,
    url,
    call,
    run: (words, input) => output(BINARY, words, env, input),
    register: async (email, lastName = "Doe") =>
      (await call("POST", "auth/register", null, { firstName: "John", lastName, email, password: PASSWORD })).data,
  };
}

async function startMongo(t) {
  const { port } = await serve(t, (port, folder) => [
    "mongod",
    ["--bind_ip", "127.0.0.1", "--port", `${port}`, "--nounixsocket", "--wiredTigerCacheSizeGB", "0.25", "--dbpath", folder],
    { HOME: folder, PATH: process.env.PATH },
  ]);
  return `mongodb://127.0.0.1:${port}/fitaiid`;
}

module.exports = { PASSWORD, ROOT, listen, output, send, serve, startMongo, startService, until };
