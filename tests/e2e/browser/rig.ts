// The binary, a stand-in for Google's keys, and browser pages that may raise no error.

import assert from "node:assert/strict";
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { generateKeyPairSync, randomInt, sign } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { type RequestListener, createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import { type Browser, type BrowserContext, type Page, type ViewportSize, chromium } from "playwright-core";

export const MARKUP = '<img src="x" onerror="document.title = 1">';
export const EMAIL = "ana@example.com";
export const PASSWORD = "MySecure123";

const BINARY = "target/debug/fitaiid-auth";
const JOURNEY_LIMIT_MS = 10 * 60_000;
const KEYS = generateKeyPairSync("rsa", { modulusLength: 2048 });

export interface Answer {
  code?: string;
  token: string;
  user: { id: string; role: string; fullName: string; isEmailVerified: boolean; twoStepEnabled?: boolean; termsPending?: boolean; healthConsent?: boolean; fitnessProfile: object; phone?: string };
  data: { token: string; user: { id: string }; sessions: object[]; secret: string; recoveryCodes: string[] };
}

export interface Rig {
  url: string;
  outbox: string;
  /** Imports MongoDB users, as the operator would. */
  importUsers: (...users: object[]) => void;
  /** Runs an operator's command. */
  operate: (...command: string[]) => void;
  visit: (viewport?: ViewportSize) => Promise<Page>;
  /** Ends the server, and starts it again on the same data and port with these settings added. */
  restart: (settings: object) => Promise<void>;
  /** Serves until the journey ends, and returns its address. */
  serve: (answer: RequestListener) => Promise<string>;
  picture: (page: Page, name: string, fullPage?: boolean) => Promise<void>;
  call: (route: string, body?: object, token?: string, agent?: string) => Promise<Answer>;
  lastCode: () => string;
  lastMail: () => string;
  /** Leaves an address as a day of requests would, since the service allows only one a minute. */
  spendCodes: (email: string) => Promise<void>;
}

/** CHROMIUM names the browser, if it is not `chromium` on the PATH. */
export function launch(ignoreDefaultArgs: string[] = []): Promise<Browser> {
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
  const quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"];
  return chromium.launch({ executablePath, args: quiet, ignoreDefaultArgs });
}

export function idToken(email: string): string {
  const now = Math.floor(Date.now() / 1000);
  const claims = { iss: "accounts.google.com", aud: "web", sub: email, email, email_verified: true, name: "Ana Ruiz", iat: now, exp: now + 600 };
  const signed = [{ alg: "RS256", kid: "1" }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${signed}.${sign("sha256", Buffer.from(signed), KEYS.privateKey).toString("base64url")}`;
}

/** It is below the system's own range, so that no other socket is given it before the server has started. */
async function freePort(): Promise<number> {
  const port = randomInt(20_000, 32_000);
  const server = createServer().listen(port, "127.0.0.1");
  const isFree = await once(server, "listening").then(() => true, () => false);
  if (!isFree) return freePort();
  await once(server.close(), "close");
  return port;
}

/** Waits for the server's banner, and returns the address in it. If the server ends instead, fails with what it said. */
function addressOf(service: ChildProcess): Promise<string> {
  return new Promise((listening, failed) => {
    let said = "";
    service.stderr?.on("data", (chunk) => {
      said += chunk;
      if (said.includes("curl")) listening(/http:\/\/[\d.]+:\d+/.exec(said)?.[0] ?? "");
    });
    service.once("close", () => failed(new Error(`the server did not start: ${said}`)));
  });
}

/** Playwright sets no time limit on a script in the page, so a journey that hangs would hold up all the others. */
function unlessItHangs(journey: Promise<void>): Promise<void> {
  const limit = sleep(JOURNEY_LIMIT_MS, undefined, { ref: false }).then(() => assert.fail("the journey hangs"));
  return Promise.race([journey, limit]);
}

async function spendCodes(storePort: number, email: string): Promise<void> {
  const now = Math.floor(Date.now() / 1000);
  const sent = Array.from({ length: 10 }, (_, number) => ({ N: String(now - 3600 + 120 * number) }));
  const value = { M: { sent: { L: sent } } };
  const Item = { key: { S: `mail#${email}` }, formatVersion: { N: "3" }, expiresAt: { N: String(now + 3600) }, writes: { L: [{ S: "1" }] }, value };
  const headers = {
    "Content-Type": "application/x-amz-json-1.0",
    "X-Amz-Target": "DynamoDB_20120810.PutItem",
    "X-Amz-Date": "20270101T000000Z",
    Authorization: "AWS4-HMAC-SHA256 Credential=local/20270101/local/dynamodb/aws4_request, SignedHeaders=host, Signature=0",
  };
  const reply = await fetch(`http://127.0.0.1:${storePort}`, { method: "POST", headers, body: JSON.stringify({ TableName: "state", Item }) });
  assert.ok(reply.ok, await reply.text());
}

/** Closing a tab that is just then loading anew can hang for good, so each is emptied first. */
async function close(context: BrowserContext): Promise<void> {
  for (const page of context.pages()) {
    for (let tries = 0; tries < 5 && page.url() !== "about:blank"; tries++) await page.goto("about:blank", { timeout: 5000 }).catch(() => undefined);
  }
  await context.close();
}

export async function withRig(browser: Browser, pictures: string | undefined, journey: (rig: Rig) => Promise<void>, settings = {}): Promise<void> {
  const [data, problems, endings] = [mkdtempSync(join(tmpdir(), "fitaiid-")), [] as string[], [] as (() => unknown)[]];
  const serve = async (answer: RequestListener): Promise<string> => {
    const server = createServer(answer).listen(0, "127.0.0.1");
    endings.push(() => server.close().closeAllConnections());
    await once(server, "listening");
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  };
  const keys = await serve((_, reply) => reply.end(JSON.stringify({ keys: [{ ...KEYS.publicKey.export({ format: "jwk" }), kid: "1" }] })));
  const storePort = await freePort();
  const env = { PORT: "0", DYNAMODB_PORT: String(storePort), DATA_DIR: data, BCRYPT_COST: "10", SUPPORT_EMAIL: "ayuda@example.com", GOOGLE_CLIENT_IDS: "web", GOOGLE_JWKS_URL: keys, ...settings };
  let service: ChildProcess | undefined;
  const start = (more: object): Promise<string> => {
    service = spawn(BINARY, { env: { ...env, ...more }, stdio: ["ignore", "ignore", "pipe"] });
    return addressOf(service);
  };
  try {
    const [url, outbox] = [await start({}), join(data, "outbox")];
    const rig: Rig = {
      url,
      outbox,
      importUsers: (...users) => void execFileSync(BINARY, ["import", "-"], { env, input: JSON.stringify(users), stdio: "pipe" }),
      operate: (...command) => void execFileSync(BINARY, command, { env, stdio: "pipe" }),
      async restart(more) {
        if (service?.kill()) await once(service, "exit");
        await start({ ...more, PORT: new URL(url).port });
      },
      serve,
      async visit(viewport = { width: 1280, height: 800 }) {
        const context = await browser.newContext({ viewport, permissions: ["clipboard-read", "clipboard-write"] });
        endings.unshift(() => close(context));
        context.on("weberror", (error) => problems.push(error.error().message));
        // A refusal of the API is logged as a resource that failed to load.
        context.on("console", (line) => line.type() === "error" && !line.location().url.includes("/api/") && problems.push(line.text()));
        // Nothing leaves this machine. A journey that needs another host answers for it itself.
        await context.route(/^https?:\/\/(?!127\.0\.0\.1:)/, (call) => {
          problems.push(call.request().url());
          return call.abort();
        });
        return context.newPage();
      },
      async picture(page, name, fullPage = false) {
        if (pictures) await page.screenshot({ path: join(pictures, `${name}.png`), fullPage });
      },
      async call(route, body, token = "", agent = "") {
        const headers = { Authorization: `Bearer ${token}`, "User-Agent": agent };
        const reply = await fetch(`${url}/api/auth/${route}`, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
        return (await reply.json()) as Answer;
      },
      spendCodes: (email) => spendCodes(storePort, email),
      lastMail: () => readFileSync(join(outbox, readdirSync(outbox).sort().at(-1) ?? ""), "utf8"),
      lastCode() {
        const mails = readdirSync(outbox).sort().map((file) => readFileSync(join(outbox, file), "utf8"));
        return mails.join("\n").match(/^(\d{6}|\d{5} \d{5} \d{5})$/gm)?.at(-1) ?? "";
      },
    };
    await unlessItHangs(journey(rig));
    assert.deepEqual(problems, []);
  } finally {
    for (const end of endings) await end();
    service?.kill();
    rmSync(data, { recursive: true, maxRetries: 3 });
  }
}
