// examples/pages/session.js, on pages that call the API and log out as FitAiid's do.

import assert from "node:assert/strict";

import { TOTP } from "otpauth";

import { EMAIL, type Rig, idToken } from "./rig.js";
import { post, site } from "./site.js";
import { FORM, button, hasEnded, inspect, secondTab, sees } from "./steps.js";

export async function logoutEndsTheTokenAndAnEndedOneLeadsToLogin(rig: Rig): Promise<void> {
  const { token } = (await rig.call("register", FORM)).data;
  const page = await site(rig, { API_URL: "http://127.0.0.1:1", AUTH_URL: rig.url });
  const [home, keep] = [page.url(), `localStorage.authToken = "${token}"`];
  // As a sign-up leaves it: without `token`.
  await page.evaluate(keep);
  assert.deepEqual(await post(page, "login", { ...FORM, password: "Wrong123" }, token), [401, "INVALID_CREDENTIALS"]);
  await page.click(".logout-btn");
  await hasEnded(rig, token);

  await page.goto(home);
  await page.evaluate(keep);
  post(page, "send-verification", {}, token).catch(() => undefined);
  await page.waitForURL("**/login.html");
  assert.deepEqual(await page.evaluate("Object.keys(localStorage)"), ["session:visit"]);
}

export async function theLoginPageAsksForATwoFactorCode(rig: Rig): Promise<void> {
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
  page.on("request", (request) => request.method() === "POST" && sent.push(request.postDataJSON().captchaToken));
  await page.evaluate("let n = 0; window.turnstile = { getResponse: () => `token-${n}`, reset: () => n++ }");
  for (const route of ["register-with-code", "login", "resend-verification", "forgot-password"]) await post(page, route, FORM);
  assert.deepEqual(sent, ["token-0", undefined, "token-1", "token-2"]);
}

export async function aPageFollowsTheOtherTabsAndSendsNothingForThem(rig: Rig): Promise<void> {
  const beto = { ...FORM, email: "beto@example.com" };
  const [hers, his] = [(await rig.call("register", FORM)).data.token, (await rig.call("register", beto)).data.token];
  const first = await site(rig, { API_URL: rig.url });
  const second = await secondTab(first);
  const reloadsAfter = (act: Promise<unknown>): Promise<unknown> => Promise.all([first.waitForEvent("load"), act.catch(() => undefined)]);
  await reloadsAfter(second.evaluate(`localStorage.authToken = "${hers}"`));

  // A tab gets no event for its own write, just as a frozen tab gets none for another's.
  await first.evaluate(`localStorage.authToken = "${his}"`);
  await reloadsAfter(post(first, "logout", {}, his));
  assert.equal((await rig.call("profile", undefined, his)).code, undefined);

  // A sign-in on the page itself is no other tab's.
  await first.evaluate(`fetch(CONFIG.API_URL + "/api/auth/login", {method: "POST", body: '${JSON.stringify(FORM)}'})
    .then(async (reply) => (localStorage.authToken = (await reply.json()).data.token))`);
  assert.deepEqual(await post(first, "send-verification", {}, hers), [200, undefined]);
  await reloadsAfter((await secondTab(first)).evaluate("localStorage.clear()"));
}

export async function aSignUpAsksAboutAMistypedAddress(rig: Rig): Promise<void> {
  const page = await site(rig, { API_URL: rig.url });
  const form = { ...FORM, email: "ana@gmial.com" };
  const givenUp = post(page, "register", form);
  await sees(page, "¿Quisiste decir ana@gmail.com?");
  await inspect(rig, page, "typo-dialog");
  await page.keyboard.press("Escape");
  assert.deepEqual(await givenUp, [400, "VALIDATION_ERROR"]);
  const insisted = post(page, "register", form);
  await button(page, "No, está bien escrito").click();
  assert.deepEqual(await insisted, [201, undefined]);

  // As FitAiid's form does, this one keeps the address that it sent.
  await page.evaluate(`document.body.innerHTML = '<form id="form"><input id="email" value="eva@gmail.con"><button>Enviar</button></form>';
    form.onsubmit = async (event) => {
      event.preventDefault();
      const sent = { ...${JSON.stringify(FORM)}, email: email.value };
      const reply = await fetch(CONFIG.API_URL + "/api/auth/register-with-code", { method: "POST", body: JSON.stringify(sent) });
      document.body.append(reply.status + " " + sent.email);
    }; 0`);
  await button(page, "Enviar").click();
  await button(page, "Sí, corregirlo").click();
  await sees(page, "200 eva@gmail.com");
}
