// What the journeys of "Mi cuenta" share. An authenticator library that is not the service's own reads the QR code.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { request as forward } from "node:http";

import axe from "axe-core";
import jsqr from "jsqr";
import { TOTP, URI } from "otpauth";
import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig } from "./rig.js";

export const FORM = { firstName: "Ana", lastName: "Ruiz", email: EMAIL, password: PASSWORD, phone: "3001234567" };
export const ANDROID = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36";
export const NEW_PASSWORD = "OtraClave456";
export const API_KEY = "0123456789abcdef0123456789abcdef";

export async function open(rig: Rig, token?: string, width = 1280): Promise<Page> {
  const page = await rig.visit({ width, height: 800 });
  await page.goto(`${rig.url}/cuenta`);
  if (token) {
    await page.evaluate(`localStorage.authToken = "${token}"`);
    await page.reload();
    await sees(page, "Este dispositivo");
  }
  return page;
}

export const sees = (page: Page, text: string | RegExp): Promise<void> => page.getByText(text).filter({ visible: true }).first().waitFor();
export const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name });

export const link = (page: Page, name: string) => page.getByRole("link", { name });

export async function seesInView(page: Page, text: string): Promise<void> {
  await sees(page, text);
  const box = await page.getByText(text).filter({ visible: true }).first().boundingBox();
  assert.ok(box && box.y >= -1 && box.y + box.height <= Number(page.viewportSize()?.height) + 1, `«${text}» is out of view`);
}

/** A gateway that, like the template's, lets only preflights and the page's files through without the key. */
export async function behindAnApiKey(rig: Rig): Promise<string> {
  await rig.restart({ PAGE_KEY: API_KEY });
  const gateway = await rig.serve((request, reply) => {
    const path = String(request.url).replace(/^\/prod/, "");
    const needsKey = request.method !== "OPTIONS" && !path.startsWith("/cuenta");
    if (needsKey && request.headers["x-api-key"] !== API_KEY) {
      return reply.writeHead(403, { "Access-Control-Allow-Origin": "*" }).end('{"success":false,"code":"INVALID_API_KEY"}');
    }
    const { method, headers } = request;
    request.pipe(forward(rig.url + path, { method, headers }, (answer) => answer.pipe(reply.writeHead(Number(answer.statusCode), answer.headers))));
  });
  return `${gateway}/prod`;
}

export async function submit(page: Page, form: string, values: Record<string, string>): Promise<void> {
  for (const [name, value] of Object.entries(values)) await page.fill(`#${form}-${name}`, value);
  await page.locator(`#${form} button:not([type=button])`).dblclick();
}

export async function errorAt(page: Page, field: string, text: string): Promise<void> {
  await page.locator(`#${field}[aria-invalid][aria-describedby~="${field}-error"]:focus + .error`, { hasText: text }).waitFor();
}

/** At a phone's width and a desktop's: no serious finding, and nothing wider than the screen. */
export async function inspect({ picture }: Rig, page: Page, name: string, widths = [320, 1280]): Promise<void> {
  await page.evaluate(axe.source);
  for (const width of widths) {
    await page.setViewportSize({ width, height: 800 });
    const { violations } = await page.evaluate<axe.AxeResults>("axe.run({preload: false})");
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    assert.deepEqual(serious.map(({ id, nodes }) => `${id}: ${nodes.map((it) => it.target)}`), [], name);
    assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name);
    await picture(page, `${name}-${width}`, !(await page.locator("dialog[open]").count()));
  }
}

export async function scan(page: Page): Promise<TOTP> {
  await page.locator("#qr").waitFor();
  const pixels = await page.evaluate<number[]>(`qr.decode().then(() => {
    const canvas = new OffscreenCanvas(400, 400).getContext("2d");
    canvas.drawImage(qr, 0, 0, 400, 400);
    return [...canvas.getImageData(0, 0, 400, 400).data];
  })`);
  return URI.parse(jsqr(new Uint8ClampedArray(pixels), 400, 400)?.data ?? "") as TOTP;
}

export async function downloaded(page: Page, name: string): Promise<string> {
  const [file] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
  return readFileSync(await file.path(), "utf8");
}

/** Registers with a verified address, and returns the token. */
export async function verified(rig: Rig): Promise<string> {
  await rig.call("register-with-code", FORM);
  return (await rig.call("verify-registration", { email: EMAIL, code: rig.lastCode() })).token;
}

/** The next call to this route reaches the service, and its reply does not come back. */
export async function loseReply(page: Page, route: string): Promise<void> {
  await page.route(`**/api/auth/${route}`, (call) => call.fetch().then(() => call.abort()), { times: 1 });
}

export async function secondTab(first: Page): Promise<Page> {
  const page = await first.context().newPage();
  await page.goto(first.url());
  return page;
}

export const BETO = { firstName: "Beto", lastName: "Soto", email: "beto@example.com", password: PASSWORD };
export const nextCode = (app: TOTP): string => app.generate({ timestamp: Date.now() + 30_000 });
export const unfold = (page: Page, summary: string): Promise<void> => page.locator("summary").getByText(summary, { exact: true }).click();
export const greets = (page: Page, text: string): Promise<void> => page.locator("#greeting", { hasText: text }).waitFor();

export async function showKey(page: Page): Promise<TOTP> {
  await unfold(page, "Activar");
  await submit(page, "setup", { password: PASSWORD });
  return scan(page);
}

export async function signIn(page: Page, otp: string): Promise<void> {
  await submit(page, "sign-in", { email: EMAIL, password: PASSWORD });
  await submit(page, "sign-in", { otp });
}

/** The next call to this route reaches the service. Its reply waits until the returned function is called. */
export async function delayReply(page: Page, route: string, method = "POST"): Promise<() => Promise<void>> {
  let [release, arrived, delivered] = [(): void => undefined, (): void => undefined, Promise.resolve()];
  const [released, reached] = [new Promise<void>((done) => (release = done)), new Promise<void>((done) => (arrived = done))];
  let isTaken = false;
  await page.route(`**/api/auth/${route}`, async (call) => {
    if (isTaken || call.request().method() !== method) return call.fallback();
    isTaken = true;
    const response = await call.fetch();
    delivered = released.then(() => call.fulfill({ response })).catch(() => undefined);
    arrived();
  });
  return async () => {
    await reached;
    release();
    await delivered;
  };
}

/** An account with two-factor on, and this many recovery codes. */
export async function guarded(rig: Rig, left: number): Promise<{ app: TOTP; codes: string[]; token: string }> {
  const first = await verified(rig);
  const app = new TOTP({ secret: (await rig.call("two-step/setup", FORM, first)).data.secret });
  const { recoveryCodes: codes, token } = (await rig.call("two-step/enable", { otp: app.generate() }, first)).data;
  while (codes.length > left) await rig.call("login", { ...FORM, otp: codes.pop() });
  return { app, codes, token };
}

/** All that a tab holds, hidden or not. */
export const contents = (page: Page): Promise<string> =>
  page.evaluate(`JSON.stringify([document.body.innerHTML, [...document.querySelectorAll("input")].map((it) => it.value), sessionStorage])`);

export const returnTo = (page: Page): Promise<unknown> => page.evaluate(`dispatchEvent(new Event("focus"))`);

/** Waits until `check` holds. */
export async function until(check: () => Promise<unknown>, what: string): Promise<void> {
  for (let tries = 0; !(await check().catch(() => false)); tries++) {
    assert.ok(tries < 600, what);
    await new Promise((tick) => setTimeout(tick, 50));
  }
}

export const hasEnded = (rig: Rig, token: string): Promise<void> => until(async () => (await rig.call("profile", undefined, token)).code, "the token still works");
