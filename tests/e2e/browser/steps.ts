// What the journeys of "Mi cuenta" share. An authenticator library that is not the service's own reads the QR code.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import axe from "axe-core";
import jsqr from "jsqr";
import { type TOTP, URI } from "otpauth";
import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig } from "./rig.js";

export const FORM = { firstName: "Ana", lastName: "Ruiz", email: EMAIL, password: PASSWORD, phone: "3001234567" };
export const ANDROID = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36";
export const NEW_PASSWORD = "OtraClave456";

export async function open(rig: Rig, token?: string, width = 1280): Promise<Page> {
  const page = await rig.visit({ width, height: 800 });
  await page.goto(`${rig.url}/pages/mi-cuenta.html`);
  if (token) {
    await page.evaluate(`localStorage.authToken = "${token}"`);
    await page.reload();
    await sees(page, "Este dispositivo");
  }
  return page;
}

export const sees = (page: Page, text: string | RegExp): Promise<void> => page.getByText(text).filter({ visible: true }).first().waitFor();
export const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name });

export async function submit(page: Page, form: string, values: Record<string, string>): Promise<void> {
  for (const [name, value] of Object.entries(values)) await page.fill(`#${form}-${name}`, value);
  await page.locator(`#${form} button:not([type=button])`).dblclick();
}

export async function errorAt(page: Page, field: string, text: string): Promise<void> {
  await page.locator(`#${field}[aria-invalid][aria-describedby~="${field}-error"]:focus + .error`, { hasText: text }).waitFor();
}

/** At a phone's width and a desktop's: no serious finding, and nothing wider than the screen. */
export async function inspect({ picture }: Rig, page: Page, name: string): Promise<void> {
  await page.evaluate(axe.source);
  for (const width of [360, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    const { violations } = await page.evaluate<axe.AxeResults>("axe.run({preload: false})");
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    assert.deepEqual(serious.map(({ id, nodes }) => `${id}: ${nodes.map((it) => it.target)}`), [], name);
    assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name);
    await picture(page, `${name}-${width}`, name !== "delete");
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
