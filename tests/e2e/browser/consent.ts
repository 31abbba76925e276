// The questions about the terms and health data, in session.js and "Mi cuenta".

import assert from "node:assert/strict";

import { hashSync } from "bcryptjs";
import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig, idToken } from "./rig.js";
import { fillIn, goTo, post, site } from "./site.js";
import { FORM, button, downloaded, inspect, open, sees } from "./steps.js";

export const SETTINGS = { TERMS_VERSION: "2027-01", TERMS_URL: "https://fitaiid.example/terminos" };
const ACCEPTING = { ...FORM, acceptedTerms: SETTINGS.TERMS_VERSION };

/** An account that has accepted no current terms, with a medical answer from before. */
function importAna(rig: Rig): void {
  const fitnessProfile = { medicalConditions: "asma" };
  rig.importUsers({ ...FORM, _id: { $oid: "1".repeat(24) }, password: hashSync(PASSWORD, 4), fitnessProfile });
}

/** Meets the same question with a no, with Escape, and with a double click on yes. */
async function answerInEveryWay(rig: Rig, page: Page, name: string, start: () => Promise<unknown>, check: (isYes: boolean, outcome: unknown) => Promise<void>): Promise<void> {
  const dialog = page.getByRole("dialog");
  for (const way of ["no", "Escape", "yes"]) {
    const outcome = start();
    await dialog.locator(`a[href="${SETTINGS.TERMS_URL}"]`).waitFor();
    if (way === "no") await inspect(rig, page, name);
    await page.setViewportSize({ width: 360, height: 640 });
    // Nothing is chosen in advance: there is no box, and Enter answers nothing.
    await page.keyboard.press("Enter");
    assert.deepEqual([await dialog.count(), await dialog.locator("input").count()], [1, 0]);
    if (way === "Escape") await page.keyboard.press(way);
    else await dialog.getByRole("button").nth(way === "yes" ? 0 : 1).dblclick();
    await check(way === "yes", await outcome);
    assert.equal(await dialog.count(), 0);
  }
}

async function termsAtASignUpByCode(rig: Rig): Promise<void> {
  const page = await site(rig, { API_URL: rig.url });
  await answerInEveryWay(rig, page, "terms", () => post(page, "register-with-code", FORM), async (isYes, outcome) => {
    assert.deepEqual(outcome, isYes ? [200, undefined] : [400, "VALIDATION_ERROR"]);
  });
  assert.deepEqual(await post(page, "verify-registration", { email: EMAIL, code: rig.lastCode() }), [201, undefined]);
}

async function termsAtASignUpByGoogle(rig: Rig): Promise<void> {
  const [page, google] = [await site(rig, { API_URL: rig.url }), { idToken: idToken(EMAIL) }];
  // The page's own button is clicked twice, and one question opens.
  const twice = (): Promise<unknown> => Promise.any([1, 2].map(() => post(page, "google-register", google)));
  await answerInEveryWay(rig, page, "terms-google", twice, async (isYes) => {
    const { code, user } = await rig.call("google", google);
    assert.deepEqual([code, user?.termsPending], [isYes ? undefined : "USER_NOT_FOUND", undefined]);
  });
}

async function newTermsAfterASignIn(rig: Rig): Promise<void> {
  importAna(rig);
  const [page, { token }] = [await site(rig, { API_URL: rig.url }), (await rig.call("login", FORM)).data];
  await answerInEveryWay(rig, page, "new-terms", () => post(page, "login", FORM), async (isYes, outcome) => {
    assert.deepEqual([outcome, (await rig.call("profile", undefined, token)).user.termsPending], [[200, undefined], isYes ? undefined : true]);
  });
  assert.deepEqual(await post(page, "login", FORM), [200, undefined]);
}

async function healthConsentInTheQuestionnaire(rig: Rig): Promise<void> {
  const [page, { token }] = [await site(rig, { API_URL: rig.url }), (await rig.call("register", ACCEPTING)).data];
  let sent = "";
  page.on("request", (request) => (sent += request.postData()));
  const save = (medicalConditions: string): Promise<number> => {
    const init = { method: "POST", headers: { Authorization: `Bearer ${token}` }, body: JSON.stringify({ age: 30, medicalConditions }) };
    return page.evaluate(`fetch(CONFIG.API_URL + "/api/questionnaire", ${JSON.stringify(init)}).then((reply) => reply.status)`);
  };
  await answerInEveryWay(rig, page, "health", () => save("asma"), async (isYes, status) => {
    const { fitnessProfile, healthConsent } = (await rig.call("profile", undefined, token)).user;
    const answers = { age: 30, questionnaireCompleted: true, ...(isYes && { medicalConditions: "asma" }) };
    assert.deepEqual([status, fitnessProfile, healthConsent, sent.includes("asma")], [201, answers, isYes || undefined, isYes]);
  });
  assert.equal(await save("tos"), 201);
}

async function thePagesCopyOfAMedicalAnswerGoesOnlyWithConsent(rig: Rig): Promise<void> {
  const backend = await rig.serve((request, reply) => request.pipe(reply.setHeader("Access-Control-Allow-Origin", "*")));
  const [page, { token }] = [await site(rig, { API_URL: backend, AUTH_URL: rig.url }), (await rig.call("register", ACCEPTING)).data];
  await page.evaluate(`localStorage.authToken = "${token}"`);
  await page.reload();
  const answers = { age: 30, medicalConditions: "asma" };
  const init = { method: "POST", body: JSON.stringify({ profile: answers }) };
  const received = (): Promise<unknown> => page.evaluate(`fetch(CONFIG.API_URL + "/api/generar-rutina", ${JSON.stringify(init)}).then((reply) => reply.json())`);

  assert.deepEqual(await received(), { profile: { age: 30 } });
  const body = JSON.stringify({ ...answers, healthConsent: true });
  await fetch(`${rig.url}/api/questionnaire`, { method: "POST", headers: { Authorization: `Bearer ${token}` }, body });
  assert.deepEqual(await received(), { profile: answers });
  // She withdraws on another device.
  await rig.call("consents", { healthConsent: false }, token);
  assert.deepEqual(await received(), { profile: { age: 30 } });
}

async function aTapThatWasMeantForThePageGivesNoConsent(rig: Rig): Promise<void> {
  const [page, { token }] = [await site(rig, { API_URL: rig.url }), (await rig.call("register", ACCEPTING)).data];
  await page.evaluate(`localStorage.authToken = "${token}"; localStorage.user = "{}"`);
  await goTo(page, "preguntas");
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 60_000);
  await fillIn(page, { age: "30", medicalConditions: "asma" });
  const box = await button(page, "Sí, autorizo").boundingBox();
  assert.ok(box);
  for (let taps = 0; taps < 4; taps++) {
    await page.clock.runFor(450);
    await page.mouse.click(box.x + 20, box.y + 20);
  }
  assert.equal(await page.getByRole("dialog").count(), 1);
  await page.clock.resume();
  await button(page, "No, guardar sin").click();
  await sees(page, "Guardado");
  assert.equal((await rig.call("profile", undefined, token)).user.healthConsent, undefined);
}

async function decliningTheTermsSaysHowToGoOn(rig: Rig): Promise<void> {
  const page = await site(rig, { API_URL: rig.url }, 390);
  await goTo(page, "register");
  await fillIn(page, { email: EMAIL, password: PASSWORD });
  await button(page, "No acepto").click();
  await page.getByRole("alert").getByText("Si cambias de idea").waitFor();
  await fillIn(page, {});
  await page.getByRole("button", { name: "Acepto", exact: true }).click();
  await page.waitForURL("**/verify-code.html");
}

async function decidingInMiCuenta(rig: Rig): Promise<void> {
  importAna(rig);
  const page = await open(rig, (await rig.call("login", FORM)).data.token, 360);
  await page.evaluate(`localStorage.fitnessProfile = '{"medicalConditions": "asma"}'`);
  await button(page, "Revisarla").click();
  await sees(page, "¿Nos autorizas a conservarla?");
  await inspect(rig, page, "consent");
  await button(page, "Acepto los términos").dblclick();
  await sees(page, /Aceptaste los términos, versión 2027-01: .*\d{4}/);
  await button(page, "Sí, autorizo").dblclick();
  await page.locator("#consent-needed").waitFor({ state: "hidden" });
  await button(page, "borrar mi respuesta").dblclick();
  await inspect(rig, page, "erase-answer");
  await button(page, "Cancelar").click();
  assert.match(await page.evaluate<string>("localStorage.user"), /asma/);
  await button(page, "borrar mi respuesta").click();
  await button(page, "Sí, borrarlas").dblclick();
  await sees(page, "Retiraste la autorización");
  assert.doesNotMatch(await page.evaluate<string>("JSON.stringify(localStorage)"), /asma/);
  const { user } = JSON.parse(await downloaded(page, "Descargar mis datos"));
  assert.deepEqual([user.consents.map((it: { given: boolean }) => it.given), user.fitnessProfile.medicalConditions], [[true, true, false], undefined]);
}

export const journeys = {
  termsAtASignUpByCode,
  termsAtASignUpByGoogle,
  newTermsAfterASignIn,
  healthConsentInTheQuestionnaire,
  thePagesCopyOfAMedicalAnswerGoesOnlyWithConsent,
  aTapThatWasMeantForThePageGivesNoConsent,
  decliningTheTermsSaysHowToGoOn,
  decidingInMiCuenta,
};
