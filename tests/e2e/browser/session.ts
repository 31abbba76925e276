// examples/pages/session.js, on pages that call the API and log out as FitAiid's do.

import assert from "node:assert/strict";

import { TOTP } from "otpauth";

import { EMAIL, PASSWORD, type Rig, idToken } from "./rig.js";
import { fillIn, goTo, post, site } from "./site.js";
import { FORM, behindAnApiKey, button, hasEnded, inspect, secondTab, sees } from "./steps.js";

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
  await page.getByRole("alert").getByText("Tu sesión se cerró desde otro lugar").waitFor();
  assert.deepEqual(await page.evaluate("Object.keys(localStorage)"), ["session:visit"]);
}

export async function theLoginPageAsksForATwoFactorCode(rig: Rig): Promise<void> {
  const form = { ...FORM, email: "ana@gmail.com" };
  const google = { idToken: idToken(form.email) };
  const { token } = (await rig.call("register", { ...form, ...google, provider: "google" })).data;
  const app = new TOTP({ secret: (await rig.call("two-step/setup", google, token)).data.secret });
  const [recovery] = (await rig.call("two-step/enable", { otp: app.generate() }, token)).data.recoveryCodes;
  const page = await site(rig, { API_URL: rig.url });
  const answer = async (asked: string, code: string): Promise<void> => {
    await page.getByLabel(asked).fill(code);
    await page.keyboard.press("Enter");
  };

  const byPassword = post(page, "login", form);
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
  for (const route of ["register-with-code", "login", "resend-verification", "forgot-password"]) {
    // Each has its own address, since one that has a code waiting would open a dialog.
    await post(page, route, { ...FORM, email: `${route}@example.com` });
  }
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

export async function aCallCarriesTheCurrentTokenThoughThePageReadAnEarlierOne(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  await rig.restart({ JWT_EXPIRE: "10s" });
  const page = await site(rig, { API_URL: rig.url });
  await goTo(page, "login");
  await fillIn(page, { email: EMAIL, password: PASSWORD });
  await page.waitForURL("**/home.html");
  const first = await page.evaluate<string>("localStorage.token");
  await hasEnded(rig, first);
  assert.deepEqual(await post(page, "send-verification", {}, first), [200, undefined]);

  const signUp = page.waitForRequest((request) => request.method() === "POST" && request.url().endsWith("/register"));
  await post(page, "register", { ...FORM, email: "eva@example.com" });
  assert.equal((await signUp).headers().authorization, undefined);
}

export async function aLoginThatHangsEndsWithAMessageAndTheNextTryWorks(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  const page = await site(rig, { API_URL: rig.url });
  await page.clock.install();
  await goTo(page, "login");
  await page.route("**/api/auth/login", () => undefined, { times: 1 });
  await Promise.all([page.waitForRequest("**/login"), fillIn(page, { email: EMAIL, password: PASSWORD })]);
  await page.clock.fastForward(12_000);
  await page.getByRole("alert").getByText("No pudimos conectar").waitFor();
  await fillIn(page, {});
  await page.waitForURL("**/home.html");
}

export async function aRetryWithinTheMinuteAndAnEarlyLoginLeadToTheCode(rig: Rig): Promise<void> {
  await rig.call("register-with-code", FORM);
  const page = await site(rig, { API_URL: rig.url });
  for (const name of ["register", "login"]) {
    await goTo(page, name);
    await fillIn(page, { email: EMAIL, password: PASSWORD });
    await button(page, "Escribir el código").click();
    await page.waitForURL("**/verify-code.html");
  }
  await fillIn(page, { code: rig.lastCode() });
  await page.waitForURL("**/preguntas.html");
}

export async function aRefusedSaveSaysWhyAndALongAnswerCanBeShortened(rig: Rig): Promise<void> {
  const { token } = (await rig.call("register", FORM)).data;
  const page = await site(rig, { API_URL: rig.url }, 320);
  await page.evaluate(`localStorage.authToken = "${token}"; localStorage.user = "{}"`);
  await goTo(page, "preguntas");
  await fillIn(page, { age: "3" });
  await page.getByRole("alert").getByText("edad").waitFor();

  await fillIn(page, { age: "30", medicalConditions: "asma ".repeat(200) });
  await page.getByRole("dialog").getByLabel("500").fill("asma leve");
  await inspect(rig, page, "long-answer");
  await page.getByRole("button", { name: "Guardar", exact: true }).click();
  await sees(page, "Guardado");
  assert.match(JSON.stringify((await rig.call("profile", undefined, token)).user.fitnessProfile), /"asma leve"/);
  await page.waitForFunction(`localStorage.fitnessProfile.includes("asma leve")`);
}

export async function thePagesAndTheCopyWorkBehindAnApiKey(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  const page = await site(rig, { API_URL: "http://127.0.0.1:1", AUTH_URL: await behindAnApiKey(rig) });
  await goTo(page, "login");
  await fillIn(page, { email: EMAIL, password: PASSWORD });
  await page.waitForURL("**/home.html");
  const token = await page.evaluate<string>(`localStorage.removeItem("fitaiid:api-key"), localStorage.token`);
  await goTo(page, "mi-cuenta");
  await sees(page, "Este dispositivo");
  await goTo(page, "home");
  await page.click(".logout-btn");
  await hasEnded(rig, token);
}
