// FitAiid's pages with session.js, on a phone and at a browser that people share.

import assert from "node:assert/strict";

import type { Page } from "playwright-core";

import { SETTINGS } from "./consent.js";
import { EMAIL, PASSWORD, type Rig, idToken } from "./rig.js";
import { fillIn, goTo, post, site, stored } from "./site.js";
import { BETO, FORM, button, hasEnded, sees, until } from "./steps.js";

const ANSWERS = { age: "30", medicalConditions: "asma" };

async function signIn(page: Page, email: string): Promise<string> {
  if (!page.url().endsWith("login.html")) await goTo(page, "login");
  await fillIn(page, { email, password: PASSWORD });
  await page.waitForURL("**/home.html");
  return page.evaluate("localStorage.authToken");
}

/** Ana is signed in, and has answered the questionnaire. */
async function afterAna(rig: Rig): Promise<[Page, string]> {
  await rig.call("register", FORM);
  const page = await site(rig, { API_URL: rig.url }, 390);
  const token = await signIn(page, EMAIL);
  await goTo(page, "preguntas");
  await fillIn(page, ANSWERS);
  await sees(page, "Guardado");
  return [page, token];
}

async function backShowsNothingOfTheLastPerson(rig: Rig, isPageKept: boolean): Promise<void> {
  await rig.call("register", BETO);
  const [page] = await afterAna(rig);
  await page.evaluate(`addEventListener("pageshow", (event) => event.persisted && (localStorage.kept = "kept"), true)`);
  await page.click("a");
  await page.click(".logout-btn");
  await page.waitForURL("**/login.html");
  await signIn(page, BETO.email);

  // Playwright loses track of a page that the browser has kept, so this asks Chromium itself.
  const browser = await page.context().newCDPSession(page);
  const ask = async (expression: string): Promise<unknown> => (await browser.send("Runtime.evaluate", { expression, returnByValue: true })).result.value;
  await ask("history.go(-3)");
  await until(() => ask(`location.pathname === "/preguntas.html" && document.readyState === "complete" && !document.documentElement.hidden`), "Back did not arrive");
  await page.waitForTimeout(500);
  assert.deepEqual(await ask("[age.value, medicalConditions.value, localStorage.kept ?? '']"), ["", "", isPageKept ? "kept" : ""]);
}

export const backWhenTheBrowserKeptTheFields = (rig: Rig): Promise<void> => backShowsNothingOfTheLastPerson(rig, false);
export const backWhenTheBrowserKeptThePage = (rig: Rig): Promise<void> => backShowsNothingOfTheLastPerson(rig, true);

export async function aNewPersonReplacesEverythingAndEndsTheOldSession(rig: Rig): Promise<void> {
  const [page, anas] = await afterAna(rig);
  await goTo(page, "register");
  await fillIn(page, { email: BETO.email, password: PASSWORD });
  await page.waitForURL("**/verify-code.html");
  await fillIn(page, { code: rig.lastCode() });
  await page.waitForURL("**/preguntas.html");
  assert.doesNotMatch(await stored(page), /asma|ana@/);
  await hasEnded(rig, anas);
  await fillIn(page, { age: "40", medicalConditions: "tos" });
  await sees(page, "Guardado");

  const betos = await page.evaluate<string>("localStorage.authToken");
  assert.deepEqual(await post(page, "google-register", { idToken: idToken("eva@example.com") }), [201, undefined]);
  assert.doesNotMatch(await stored(page), /tos|beto@/);
  await hasEnded(rig, betos);
}

export async function aSignOutLeavesOnlyTheChallengesRecords(rig: Rig): Promise<void> {
  const [page] = await afterAna(rig);
  await page.evaluate(`Object.assign(localStorage, { rutinaGuardada: "x", resetEmail: "x", somethingNew: "x", challenge_streak_1: "3" }); sessionStorage.fitaiid_admin = "x"`);
  await page.click(".logout-btn");
  await page.waitForURL("**/login.html");
  assert.deepEqual(await page.evaluate("[Object.keys(localStorage).sort(), Object.keys(sessionStorage)]"), [["challenge_streak_1", "session:visit"], ["session:person"]]);
}

export async function afterAResetForNoAccountADoubleTapWithATrailingSpaceRegisters(rig: Rig): Promise<void> {
  const page = await site(rig, { API_URL: rig.url }, 390);
  await goTo(page, "forgot-password");
  await fillIn(page, { email: EMAIL });
  await page.waitForURL("**/verify-code.html");
  let forms = 0;
  page.on("request", (request) => (forms += Number(request.method() === "POST" && request.url().endsWith("register-with-code"))));
  await goTo(page, "register");
  await page.fill("#email", EMAIL);
  await page.fill("#password", `${PASSWORD} `);
  await button(page, "Continuar").dblclick();
  await page.waitForURL("**/verify-code.html");
  assert.equal(forms, 1);

  await button(page, "Reenviar").click();
  await page.getByRole("alert").getByText("Aún no puedes pedir otro código").waitFor();
  await button(page, "Entendido").click();
  await fillIn(page, { code: rig.lastCode() });
  await page.waitForURL("**/preguntas.html");
  await signIn(page, EMAIL);
}

export async function aRefusedFormSaysWhyInViewAndBeforeTheTerms(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  const page = await site(rig, { API_URL: rig.url }, 390);
  await goTo(page, "register");
  const cases: [object, string, string, string][] = [
    [{}, EMAIL, PASSWORD, "Ya existe una cuenta"],
    [{}, BETO.email, "Password123", "demasiado común"],
    [{ SIGNUPS_CLOSED: "true" }, BETO.email, PASSWORD, "está cerrado"],
    [{ ...SETTINGS, BLOCKED_EMAIL_DOMAINS: "example.com" }, BETO.email, PASSWORD, "dominio que no aceptamos"],
  ];
  for (const [settings, email, password, reason] of cases) {
    await rig.restart(settings);
    await fillIn(page, { email, password });
    const box = await page.getByRole("alert").getByText(reason).boundingBox();
    assert.ok(box && box.y >= 0 && box.y + box.height <= 800, reason);
    await button(page, "Entendido").click();
  }
}

export async function aMedicalAnswerIsNotSentAfterAFailedReadNorKeptAfterANo(rig: Rig): Promise<void> {
  await rig.restart(SETTINGS);
  await rig.call("register", { ...FORM, acceptedTerms: SETTINGS.TERMS_VERSION });
  const page = await site(rig, { API_URL: rig.url }, 390);
  await signIn(page, EMAIL);
  let sent = "";
  page.on("request", (request) => (sent += request.postData()));
  for (const route of ["terms", "profile"]) {
    await goTo(page, "preguntas");
    await page.route(`**/api/auth/${route}`, (call) => (route === "terms" ? call.abort() : call.fulfill({ status: 503, json: {} })), { times: 1 });
    await fillIn(page, ANSWERS);
    await sees(page, "Error de conexión");
  }
  await fillIn(page, ANSWERS);
  await button(page, "No, guardar sin").click();
  await sees(page, "Guardado");
  await until(async () => !(await stored(page)).includes("asma"), "the answer stays in the browser");
  assert.deepEqual(await page.evaluate("[medicalConditions.value, _perfilActual.questionnaire.medicalConditions]"), ["", undefined]);
  assert.doesNotMatch(sent, /asma/);
}

export async function bothKindsOfPageRenewATokenAfterAThirtiethOfItsLife(rig: Rig): Promise<void> {
  const { token } = (await rig.call("register", FORM)).data;
  const page = await site(rig, { API_URL: rig.url });
  let renewals = 0;
  page.on("request", (request) => (renewals += Number(request.method() === "POST" && request.url().endsWith("/refresh"))));
  // A token's time has whole seconds.
  await page.waitForTimeout(1100);
  for (const url of [page.url(), `${rig.url}/cuenta`]) {
    await page.clock.setFixedTime(Date.now() + 23 * 3600_000);
    await page.goto(url);
    await page.evaluate(`Object.assign(localStorage, { token: "${token}", authToken: "${token}" })`);
    renewals = 0;
    await page.reload({ waitUntil: "networkidle" });
    assert.equal(renewals, 0);
    await page.clock.setFixedTime(Date.now() + 25 * 3600_000);
    await page.reload();
    await until(() => page.evaluate(`localStorage.token !== "${token}" && localStorage.token === localStorage.authToken`), "the token was not renewed");
  }
  assert.equal((await rig.call("sessions", undefined, await page.evaluate<string>("localStorage.token"))).data.sessions.length, 1);
}
