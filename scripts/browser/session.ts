// examples/pages/session.js, on pages that call the API and log out as FitAiid's do.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import { TOTP } from "otpauth";
import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig, idToken } from "./rig.js";

const FORM = { firstName: "Ana", lastName: "Ruiz", email: EMAIL, password: PASSWORD };

async function site(rig: Rig, config: object): Promise<Page> {
  const url = await rig.serve((_, reply) =>
    reply.setHeader("Content-Type", "text/html; charset=utf-8").end(`<link rel="icon" href="data:,">
      <script>const CONFIG = ${JSON.stringify(config)};</script>
      <script>${readFileSync("examples/pages/session.js", "utf8")}</script>
      <button class="logout-btn" onclick="localStorage.removeItem('token'); location.href = 'login.html'">Salir</button>`),
  );
  const page = await rig.visit();
  await page.goto(`${url}/home.html`);
  return page;
}

/** The status and the error code, as the page's own script gets them. */
function post(page: Page, route: string, body: object, token?: string): Promise<[number, string?]> {
  const init = { method: "POST", body: JSON.stringify(body), headers: token && { Authorization: `Bearer ${token}` } };
  return page.evaluate(`fetch(CONFIG.API_URL + "/api/auth/${route}", ${JSON.stringify(init)})
    .then(async (reply) => [reply.status, (await reply.json()).code])`);
}

export async function logoutEndsTheTokenAndAnEndedOneLeadsToLogin(rig: Rig): Promise<void> {
  const { token } = (await rig.call("register", FORM)).data;
  const page = await site(rig, { API_URL: "http://127.0.0.1:1", AUTH_URL: rig.url });
  const [home, keep] = [page.url(), `localStorage.authToken = "${token}"`];
  // As a sign-up leaves it: without `token`.
  await page.evaluate(keep);
  assert.deepEqual(await post(page, "login", { ...FORM, password: "Wrong123" }, token), [401, "INVALID_CREDENTIALS"]);
  await page.click(".logout-btn");
  for (let tries = 0; !(await rig.call("profile", undefined, token)).code; tries++) {
    assert.ok(tries < 200, "the token still works");
    await page.waitForTimeout(50);
  }

  await page.goto(home);
  await page.evaluate(keep);
  post(page, "send-verification", {}, token).catch(() => undefined);
  await page.waitForURL("**/login.html");
  assert.equal(await page.evaluate("localStorage.length"), 0);
}

export async function theLoginPageAsksForTheSecondStep(rig: Rig): Promise<void> {
  const google = { idToken: idToken(EMAIL) };
  const { token } = (await rig.call("register", { ...FORM, ...google, provider: "google" })).data;
  const app = new TOTP({ secret: (await rig.call("two-step/setup", google, token)).data.secret });
  const [recovery] = (await rig.call("two-step/enable", { otp: app.generate() }, token)).data.recoveryCodes;
  const page = await site(rig, { API_URL: rig.url });
  const answer = async (asked: string, code: string): Promise<void> => {
    await page.getByLabel(asked).fill(code);
    await page.keyboard.press("Enter");
  };

  const byPassword = post(page, "login", FORM);
  await answer("Escribe el código", "AAAA");
  await answer("no es correcto", app.generate({ timestamp: Date.now() + 30_000 }));
  assert.deepEqual(await byPassword, [200, undefined]);
  const givenUp = post(page, "google", google);
  await page.getByRole("button", { name: "Cancelar" }).click();
  assert.deepEqual(await givenUp, [401, "TWO_STEP_REQUIRED"]);
  const byGoogle = post(page, "google", google);
  await answer("Escribe el código", recovery);
  assert.deepEqual(await byGoogle, [200, undefined]);
}

export async function theWidgetsTokenGoesAlongOnce(rig: Rig): Promise<void> {
  const page = await site(rig, { API_URL: rig.url });
  const sent: unknown[] = [];
  page.on("request", (request) => sent.push(request.postDataJSON().captchaToken));
  await page.evaluate("let n = 0; window.turnstile = { getResponse: () => `token-${n}`, reset: () => n++ }");
  for (const route of ["register-with-code", "login", "resend-verification", "forgot-password"]) await post(page, route, FORM);
  assert.deepEqual(sent, ["token-0", undefined, "token-1", "token-2"]);
}
