// «Crear cuenta», and an invitation.

import assert from "node:assert/strict";

import type { Page } from "playwright-core";

import { SETTINGS } from "./consent.js";
import { EMAIL, PASSWORD, type Rig } from "./rig.js";
import { BETO, FORM, NEW_PASSWORD, button, errorAt, inspect, loseReply, open, sees, submit } from "./steps.js";

const TYPED = { firstName: "Ana", lastName: "Ruiz", email: EMAIL, password: PASSWORD };
const PHONES = [320, 390];

async function openForm(rig: Rig, config = "", hash = "#crear"): Promise<Page> {
  const page = await rig.visit({ width: 390, height: 800 });
  await page.route("**/config.js", (call) => call.fulfill({ contentType: "text/javascript", body: `const CONFIG = { API_URL: location.origin }; ${config}` }));
  await page.goto(`${rig.url}/pages/mi-cuenta.html${hash}`);
  return page;
}

/** She has gone on to the app, signed in. */
async function arrives(rig: Rig, page: Page, at = "home.html"): Promise<Awaited<ReturnType<Rig["call"]>>["user"]> {
  await page.waitForURL(`**/pages/${at}`);
  return (await rig.call("profile", undefined, await page.evaluate<string>("localStorage.authToken"))).user;
}

export async function signingUpByKeyboardAlone(rig: Rig): Promise<void> {
  await rig.restart(SETTINGS);
  const page = await openForm(rig, `CONFIG.APP_URL = "login.html"`, "?APP_URL=https://evil.example");
  await page.getByRole("link", { name: "Crear cuenta" }).press("Enter");
  await page.locator("#sign-up").waitFor();
  await inspect(rig, page, "sign-up", PHONES);
  const box = await button(page, "Crear mi cuenta").boundingBox();
  assert.ok(box && box.y + box.height <= 800, "the form is one screen");

  await page.focus("#sign-up-firstName");
  await page.keyboard.type("Ana");
  for (const text of ["García-López", "ana@gmail.es", "+57 300 555 0101", "mysecure123"]) {
    await page.keyboard.press("Tab");
    await page.keyboard.type(text);
  }
  assert.deepEqual([await page.inputValue("#sign-up-lastName"), await page.inputValue("#sign-up-phone")], ["García López", "3005550101"]);
  assert.deepEqual(await page.locator("#sign-up .rules li:not(.met)").allInnerTexts(), ["mayúscula"]);
  await page.keyboard.type("X ");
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
  const user = await arrives(rig, page, "login.html");
  assert.deepEqual([user.fullName, user.phone, user.isEmailVerified, user.termsPending], ["Ana García López", "3005550101", true, undefined]);
  assert.equal((await rig.call("login", { email: "ana@gmail.com", password: "mysecure123X" })).code, undefined);
}

export async function sheCorrectsTheAddressReloadsAndResends(rig: Rig): Promise<void> {
  const page = await openForm(rig);
  await submit(page, "sign-up", { ...TYPED, email: "anna@example.com" });
  await button(page, "Corregir el email").click();
  await submit(page, "sign-up", { email: EMAIL });
  await sees(page, `que enviamos a ${EMAIL}`);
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
  await submit(page, "sign-up-code", { code: rig.lastCode() });
  await errorAt(page, "sign-up-code-password", "la contraseña que elegiste");
  await submit(page, "sign-up-code", { password: PASSWORD });
  assert.equal((await arrives(rig, page)).fullName, "Ana Ruiz");
}

export async function lostRepliesMakeOneAccount(rig: Rig): Promise<void> {
  const page = await openForm(rig);
  await loseReply(page, "register-with-code");
  await submit(page, "sign-up", TYPED);
  await sees(page, "No pudimos conectar");
  await submit(page, "sign-up", {});
  await sees(page, "Revisa tu correo");
  await loseReply(page, "verify-registration");
  await submit(page, "sign-up-code", { code: rig.lastCode() });
  assert.equal((await arrives(rig, page)).isEmailVerified, true);
}

export async function withoutMailItRegistersDirectlyAndOnce(rig: Rig): Promise<void> {
  const page = await rig.visit();
  // A local run always has its outbox.
  await page.route("**/sign-up-options", (call) => call.fulfill({ json: { success: true, data: { open: true, mail: false, captcha: false } } }));
  await page.goto(`${rig.url}/pages/mi-cuenta.html#crear`);
  await loseReply(page, "register");
  await submit(page, "sign-up", TYPED);
  await sees(page, "No pudimos conectar");
  await page.reload();
  await submit(page, "sign-up", { password: PASSWORD });
  assert.equal((await arrives(rig, page)).isEmailVerified, false);
}

export async function aTakenAddressOffersTheSignInAndTheReset(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  for (const [link, field] of [["Entrar con este email", "#sign-in-email"], ["Restablecer la contraseña", "#forgot-email"]]) {
    const page = await openForm(rig);
    await submit(page, "sign-up", TYPED);
    await errorAt(page, "sign-up-email", "Ya existe una cuenta");
    await inspect(rig, page, "sign-up-taken", PHONES);
    await page.getByRole("link", { name: link }).click();
    await page.locator(field).waitFor();
    assert.equal(await page.inputValue(field), EMAIL);
  }
}

export async function theCaptchaIsShownWhenItIsOn(rig: Rig): Promise<void> {
  const provider = await rig.serve(async (request, reply) => reply.end(JSON.stringify({ success: (await request.toArray()).join("").includes("solved") })));
  await rig.restart({ CAPTCHA_SECRET: "secret", CAPTCHA_VERIFY_URL: provider });
  await sees(await openForm(rig), "No pudimos cargar la comprobación");
  const widget = `CONFIG.CAPTCHA_SITE_KEY = "key"; window.turnstile = { render: (place, { sitekey }) => (place.textContent = "Widget " + sitekey), getResponse: () => "solved", reset() {} };`;
  const page = await openForm(rig, widget);
  await sees(page, "Widget key");
  await submit(page, "sign-up", TYPED);
  await sees(page, "Revisa tu correo");
}

export async function whileSignUpIsClosedOnlyAnInvitationGetsIn(rig: Rig): Promise<void> {
  const { token, user: admin } = (await rig.call("register", BETO)).data;
  rig.operate("set-role", admin.id, "admin");
  await rig.restart({ ...SETTINGS, SIGNUPS_CLOSED: "true", ACCOUNT_URL: `${rig.url}/pages/mi-cuenta.html` });
  const closed = await openForm(rig);
  await sees(closed, "El registro está cerrado");
  assert.ok(await closed.locator("#sign-up").isHidden());

  await rig.call("register-with-code", { ...FORM, password: undefined, role: "moderator" }, token);
  const link = /Mi cuenta: (\S+)/.exec(rig.lastMail())?.[1] ?? "";
  const admins = await open(rig, token);
  await admins.goto(link);
  await sees(admins, "ciérrala primero");

  const page = await rig.visit();
  await page.goto(link);
  await page.check("#invitation-acceptedTerms");
  await inspect(rig, page, "invitation", PHONES);
  await submit(page, "invitation", { code: rig.lastCode(), password: NEW_PASSWORD });
  const user = await arrives(rig, page);
  assert.deepEqual([user.role, user.termsPending, (await rig.call("login", { email: EMAIL, password: NEW_PASSWORD })).code], ["moderator", undefined, undefined]);
}
