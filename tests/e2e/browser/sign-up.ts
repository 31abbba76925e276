// «Crear cuenta», its code's screen, and an invitation.

import assert from "node:assert/strict";

import type { Page } from "playwright-core";

import { SETTINGS } from "./consent.js";
import { type Answer, EMAIL, PASSWORD, type Rig } from "./rig.js";
import { goTo, site } from "./site.js";
import {
  BETO, FORM, NEW_PASSWORD, behindAnApiKey, button, errorAt, inspect, link, loseReply, open, sees, seesInView, submit,
} from "./steps.js";

const TYPED = { firstName: "Ana", lastName: "Ruiz", email: EMAIL, password: PASSWORD };
const PHONES = [320, 390];
const WIDGET = `window.turnstile = { render: (place, { sitekey }) => (place.textContent = "Widget " + sitekey), getResponse: () => "solved", reset() {} };`;

async function openAt(rig: Rig, address = `${rig.url}/cuenta#crear`): Promise<Page> {
  const page = await rig.visit({ width: 390, height: 800 });
  await page.goto(address);
  return page;
}

/** The user is welcomed, and sees the account. */
async function welcomed(rig: Rig, page: Page): Promise<Answer["user"]> {
  await seesInView(page, "Te damos la bienvenida");
  await sees(page, "Este dispositivo");
  return (await rig.call("profile", undefined, await page.evaluate<string>("localStorage.authToken"))).user;
}

const mailedLink = (rig: Rig): string => /Mi cuenta: (\S+)/.exec(rig.lastMail())?.[1] ?? "";

async function anAdminsToken(rig: Rig): Promise<string> {
  const { token, user } = (await rig.call("register", BETO)).data;
  rig.operate("set-role", user.id, "admin");
  return token;
}

export async function signingUpByKeyboardAlone(rig: Rig): Promise<void> {
  await rig.restart({ ...SETTINGS, APP_URL: "https://app.example/inicio" });
  const page = await rig.visit({ width: 320, height: 568 });
  const files: string[] = [];
  page.on("request", (request) => request.url().includes("/cuenta") && files.push(request.url()));
  await page.goto(`${rig.url}/cuenta`);
  await link(page, "Crear cuenta").press("Enter");
  await seesInView(page, "Crear mi cuenta");
  await rig.picture(page, "first-screen");
  await inspect(rig, page, "sign-up", [1280, ...PHONES]);
  assert.equal(files.length, 3);

  await page.focus("#sign-up-firstName");
  await page.keyboard.type("Ana");
  for (const text of ["García-López", "ana@gmail.es", "mysecure123"]) {
    await page.keyboard.press("Tab");
    await page.keyboard.type(text);
  }
  await sees(page, "Quitamos los guiones");
  assert.equal(await page.inputValue("#sign-up-lastName"), "García López");
  assert.deepEqual(await page.locator("#sign-up .rules li:not(.met)").allInnerTexts(), ["mayúscula"]);
  await page.keyboard.type("X ");
  for (const key of ["Tab", "Tab"]) await page.keyboard.press(key);
  await page.keyboard.type("+57 300 555 0101");
  await page.keyboard.press("Enter");
  await errorAt(page, "sign-up-acceptedTerms", "Acepta los términos");
  await page.keyboard.press("Space");
  await page.keyboard.press("Enter");
  await errorAt(page, "sign-up-email", "¿quisiste decir gmail.com?");
  await inspect(rig, page, "sign-up-typo", PHONES);
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");

  await sees(page, "que enviamos a ana@gmail.com");
  await inspect(rig, page, "sign-up-code", PHONES);
  await page.keyboard.type(`${rig.lastCode()}\n`);
  const user = await welcomed(rig, page);
  await inspect(rig, page, "welcome", PHONES);
  assert.equal(await link(page, "Ir a FitAiid").getAttribute("href"), "https://app.example/inicio");
  assert.deepEqual([user.fullName, user.phone, user.isEmailVerified, user.termsPending], ["Ana García López", "3005550101", true, undefined]);
  assert.equal((await rig.call("login", { email: "ana@gmail.com", password: "mysecure123X" })).code, undefined);
}

export async function correctingTheAddressReloadingAndResending(rig: Rig): Promise<void> {
  const page = await openAt(rig);
  await submit(page, "sign-up", { ...TYPED, email: "anna@example.qqq" });
  await button(page, "No, está bien escrito").click();
  await sees(page, "Revisa tu correo");
  await submit(page, "sign-up-code", { code: rig.lastCode() === "000000" ? "111111" : "000000" });
  await errorAt(page, "sign-up-code-code", "no es válido");
  assert.ok((await page.innerText("#sign-up-code-code-error")).length < 80, "it says more than one thing");
  await inspect(rig, page, "wrong-code", PHONES);

  await link(page, "Corregir el email").click();
  await submit(page, "sign-up", { email: EMAIL });
  await sees(page, `que enviamos a ${EMAIL}`);
  assert.deepEqual([await page.inputValue("#sign-up-code-code"), await page.locator(".error").count()], ["", 0]);
  await page.reload();
  await sees(page, `que enviamos a ${EMAIL}`);
  assert.ok(await button(page, /^Reenviar en \d+ s/).isDisabled());
  assert.ok(!(await page.evaluate<string>("JSON.stringify([localStorage, sessionStorage])")).includes(PASSWORD));

  await rig.spendCodes(EMAIL);
  await page.clock.setFixedTime(Date.now() + 61_000);
  await rig.call("register-with-code", { ...FORM, firstName: "Otro", password: NEW_PASSWORD });
  await rig.call("register-with-code", FORM);
  await button(page, "Reenviar el código").click();
  await sees(page, "el último código largo");
  await page.setViewportSize({ width: 320, height: 568 });
  await submit(page, "sign-up-code", { code: rig.lastCode() });
  await errorAt(page, "sign-up-code-password", "la contraseña que elegiste");
  assert.ok(await page.locator("#sign-up-code-code").evaluate((field) => field.scrollWidth <= field.clientWidth), "the code is cut");
  await submit(page, "sign-up-code", { password: PASSWORD });
  assert.equal((await welcomed(rig, page)).fullName, "Ana Ruiz");
}

export async function signingInBeforeTheCodeLeadsToItsField(rig: Rig): Promise<void> {
  await rig.call("register-with-code", FORM);
  const page = await open(rig);
  await submit(page, "sign-in", { email: EMAIL, password: PASSWORD });
  await sees(page, "aún espera su código");
  await submit(page, "sign-up-code", { code: rig.lastCode() });
  await welcomed(rig, page);
  assert.ok(await link(page, "Ir a FitAiid").isHidden());
}

export async function eachMailLinksToTheScreenForItsCode(rig: Rig): Promise<void> {
  await rig.call("register", BETO);
  await rig.call("forgot-password", BETO);
  const page = await openAt(rig, mailedLink(rig));
  await submit(page, "reset", { code: rig.lastCode(), password: NEW_PASSWORD });
  await sees(page, "Contraseña restablecida");

  await rig.call("register-with-code", FORM);
  await page.goto(mailedLink(rig));
  await submit(page, "sign-up-code", { code: rig.lastCode(), password: PASSWORD });
  await welcomed(rig, page);

  const eva = { ...FORM, email: "eva@example.com" };
  const { token } = (await rig.call("register", eva)).data;
  await rig.call("send-verification", {}, token);
  const signedOut = await openAt(rig, mailedLink(rig));
  await submit(signedOut, "sign-in", { email: eva.email, password: PASSWORD });
  await submit(signedOut, "verify-email", { code: rig.lastCode() });
  await sees(signedOut, "Tu email está verificado");
  await rig.call("change-email", { newEmail: "eva@example.org", password: PASSWORD }, token);
  await signedOut.goto(mailedLink(rig));
  await submit(signedOut, "confirm-email-change", { code: rig.lastCode() });
  await sees(signedOut, "Email cambiado");
}

export async function lostRepliesMakeOneAccount(rig: Rig): Promise<void> {
  const page = await openAt(rig);
  await loseReply(page, "register-with-code");
  await submit(page, "sign-up", TYPED);
  await sees(page, "No pudimos conectar");
  await submit(page, "sign-up", {});
  await sees(page, "Revisa tu correo");
  await loseReply(page, "verify-registration");
  await submit(page, "sign-up-code", { code: rig.lastCode() });
  assert.equal((await welcomed(rig, page)).isEmailVerified, true);
}

export async function withoutMailItRegistersOnceAndOffersNothingThatNeedsMail(rig: Rig): Promise<void> {
  const page = await rig.visit();
  // A local run always has its outbox.
  await page.route("**/sign-up-options", (call) => call.fulfill({ json: { success: true, data: { open: true, mail: false, google: true } } }));
  await page.goto(`${rig.url}/cuenta`, { waitUntil: "networkidle" });
  assert.doesNotMatch(await page.innerText("main"), /Olvidé|Google/);
  await link(page, "Crear cuenta").click();
  await loseReply(page, "register");
  await submit(page, "sign-up", TYPED);
  await sees(page, "No pudimos conectar");
  await page.reload();
  await submit(page, "sign-up", { password: PASSWORD });
  assert.equal((await welcomed(rig, page)).isEmailVerified, false);
  assert.doesNotMatch(await page.innerText("main"), /Enviarme un código|Cambiar email|Verifica tu email/);
}

export async function aTakenAddressOffersTheSignInAndTheReset(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  for (const [name, field] of [["Entrar con este email", "#sign-in-email"], ["Restablecer la contraseña", "#forgot-email"]]) {
    const page = await openAt(rig);
    await submit(page, "sign-up", TYPED);
    await errorAt(page, "sign-up-email", "Ya existe una cuenta");
    await inspect(rig, page, "sign-up-taken", PHONES);
    await link(page, name).click();
    await page.locator(field).waitFor();
    assert.equal(await page.inputValue(field), EMAIL);
  }
}

export async function theCaptchaIsShownAtTheSignUpAndTheReset(rig: Rig): Promise<void> {
  await rig.call("register", BETO);
  const provider = await rig.serve(async (request, reply) => reply.end(JSON.stringify({ success: (await request.toArray()).join("").includes("solved") })));
  const settings = { CAPTCHA_SECRET: "secret", CAPTCHA_VERIFY_URL: provider };
  await rig.restart(settings);
  await sees(await openAt(rig), "No pudimos cargar la comprobación");

  await rig.restart({ ...settings, CAPTCHA_SITE_KEY: "key" });
  const page = await rig.visit();
  await page.route("https://challenges.cloudflare.com/**", (call) => call.fulfill({ contentType: "text/javascript", body: WIDGET }));
  await page.goto(`${rig.url}/cuenta#crear`);
  await sees(page, "Widget key");
  await submit(page, "sign-up", TYPED);
  await sees(page, "Revisa tu correo");
  await page.goto(`${rig.url}/cuenta#restablecer`);
  await page.locator("#forgot").getByText("Widget key").waitFor();
  await submit(page, "forgot", { email: BETO.email });
  await sees(page, "te enviamos un código");
}

export async function underAStageAndWithAnApiKey(rig: Rig): Promise<void> {
  const page = await openAt(rig, `${await behindAnApiKey(rig)}/cuenta#crear`);
  await submit(page, "sign-up", TYPED);
  await page.locator("#sign-up-code").waitFor();
  await submit(page, "sign-up-code", { code: rig.lastCode() });
  await welcomed(rig, page);
}

export async function aCopyGoesOnToTheAppAndErasesOnlyItsOwnKeys(rig: Rig): Promise<void> {
  const page = await site(rig, { API_URL: rig.url, APP_URL: "preguntas.html" });
  await page.evaluate(`Object.assign(localStorage, { anotherSites: "x", rutinaActual: "x", challenge_streak_1: "3" }); sessionStorage.anotherSites = "x"`);
  await goTo(page, "mi-cuenta");
  assert.equal(await link(page, "Entrar con Google").getAttribute("href"), "login.html");
  await link(page, "Crear cuenta").click();
  await submit(page, "sign-up", TYPED);
  await page.locator("#sign-up-code").waitFor();
  await submit(page, "sign-up-code", { code: rig.lastCode() });
  await page.waitForURL("**/preguntas.html");

  await goTo(page, "mi-cuenta");
  await sees(page, "Este dispositivo");
  await button(page, "Cerrar sesión").click();
  await sees(page, "Cerraste tu sesión");
  assert.deepEqual(await page.evaluate("[Object.keys(localStorage).sort(), sessionStorage.anotherSites]"), [["anotherSites", "challenge_streak_1"], "x"]);
}

export async function whileSignUpIsClosedOnlyAnInvitationGetsIn(rig: Rig): Promise<void> {
  const token = await anAdminsToken(rig);
  await rig.restart({ ...SETTINGS, SIGNUPS_CLOSED: "true" });
  const page = await openAt(rig);
  await sees(page, "El registro está cerrado");
  assert.ok(await page.locator("#sign-up").isHidden());

  // A second invitation's link replaces the first one's address.
  for (const email of ["eva@example.com", EMAIL]) {
    await rig.call("register-with-code", { ...FORM, email, password: undefined, role: "moderator" }, token);
    await page.goto(mailedLink(rig));
    await page.waitForFunction(`document.querySelector("#sign-up-code-email").value === "${email}"`);
  }
  const admins = await open(rig, token);
  await admins.goto(mailedLink(rig));
  await sees(admins, "ciérrala primero");

  await page.check("#sign-up-code-acceptedTerms");
  await inspect(rig, page, "invitation", PHONES);
  await submit(page, "sign-up-code", { code: rig.lastCode(), password: NEW_PASSWORD });
  const user = await welcomed(rig, page);
  assert.deepEqual([user.role, user.termsPending], ["moderator", undefined]);
  assert.equal((await rig.call("login", { email: EMAIL, password: NEW_PASSWORD })).code, undefined);
}

export async function anInvitationsCodeTypedElsewhereStillAsksForAPasswordAndTheTerms(rig: Rig): Promise<void> {
  const token = await anAdminsToken(rig);
  await rig.restart(SETTINGS);
  await rig.call("register-with-code", { ...FORM, password: undefined, role: "moderator" }, token);
  const code = rig.lastCode();
  await rig.call("register", { ...FORM, acceptedTerms: SETTINGS.TERMS_VERSION });

  const page = await openAt(rig, `${rig.url}/cuenta#restablecer`);
  await link(page, "Mi código es de un registro").click();
  await submit(page, "sign-up-code", { email: EMAIL, code });
  await errorAt(page, "sign-up-code-password", "Completa");
  await sees(page, "Acepta los términos");
  await page.check("#sign-up-code-acceptedTerms");
  await submit(page, "sign-up-code", { password: PASSWORD });
  await sees(page, "pide el rol a un administrador");
  assert.equal(await page.evaluate("localStorage.authToken"), undefined);
}
