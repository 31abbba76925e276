// What the pages ask when a code, a token or a Google sign-in is not proof enough by itself.

import assert from "node:assert/strict";

import { hashSync } from "bcryptjs";
import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig, idToken } from "./rig.js";
import { post, site } from "./site.js";
import { BETO, FORM, NEW_PASSWORD, button, errorAt, greets, guarded, inspect, nextCode, open, sees, submit, unfold, verified } from "./steps.js";

async function answer(page: Page, asked: string, text: string): Promise<void> {
  await page.getByRole("dialog").getByLabel(asked).fill(text);
  await page.keyboard.press("Enter");
}

async function enterCode(page: Page, code: string): Promise<void> {
  await page.locator("#code").clear();
  await page.locator("#code").pressSequentially(code);
  await button(page, "Verificar").click();
}

export async function aContestedCodeAsksForHerPassword(rig: Rig): Promise<void> {
  for (const password of [PASSWORD, NEW_PASSWORD]) await rig.call("register-with-code", { ...FORM, password });
  const page = await site(rig, { API_URL: rig.url });
  const outcome = post(page, "verify-registration", { email: EMAIL, code: rig.lastCode() });
  await sees(page, "la contraseña que elegiste");
  await inspect(rig, page, "password-dialog");
  await answer(page, "la contraseña que elegiste", PASSWORD);
  assert.deepEqual(await outcome, [201, undefined]);
  assert.equal((await rig.call("login", FORM)).code, undefined);
}

export async function aGoogleLinkAsksForThePasswordAndThenTheCode(rig: Rig): Promise<void> {
  const { app } = await guarded(rig, 10);
  const page = await site(rig, { API_URL: rig.url });
  const outcome = post(page, "google", { idToken: idToken(EMAIL) });
  await answer(page, "Para vincular", NEW_PASSWORD);
  await answer(page, "no es correcta", PASSWORD);
  await answer(page, "Escribe el código", nextCode(app));
  assert.deepEqual(await outcome, [200, undefined]);
}

export async function aLongCodePassesTheCodePageAndTheResetPage(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  const page = await site(rig, { API_URL: rig.url });
  await rig.spendCodes(EMAIL);
  // The request after the day's last, which may be a stranger's, mails the long code.
  await rig.call("forgot-password", FORM);

  post(page, "forgot-password", { email: EMAIL }).catch(() => undefined);
  await button(page, "Escribir el código").click();
  await page.waitForURL("**/verify-code.html");
  const code = rig.lastCode();
  assert.equal(code.length, 17);
  await enterCode(page, `${code.slice(0, -1)}${(Number(code.at(-1)) + 1) % 10}`);
  await sees(page, "no es válido");
  await enterCode(page, code);
  await page.locator("#password").fill(NEW_PASSWORD);
  await button(page, "Continuar").click();
  await sees(page, "Contraseña restablecida");
  const session = (await rig.call("login", { email: EMAIL, password: NEW_PASSWORD })).data;
  // The account was never verified, and keeps its data all the same.
  assert.equal((await rig.call("profile", undefined, session.token)).user.phone, FORM.phone);
}

export async function aWithdrawalIsAskedAboutWithoutTerms(rig: Rig): Promise<void> {
  const token = await verified(rig);
  const page = await site(rig, { API_URL: rig.url });
  const init = { method: "POST", headers: { Authorization: `Bearer ${token}` }, body: JSON.stringify({ medicalConditions: "asma" }) };
  const save = (): Promise<number> => page.evaluate(`fetch(CONFIG.API_URL + "/api/questionnaire", ${JSON.stringify(init)}).then((reply) => reply.status)`);
  assert.equal(await save(), 201);
  await rig.call("consents", { healthConsent: false }, token);
  const saved = save();
  await button(page, "Sí, autorizo").click();
  assert.deepEqual([await saved, (await rig.call("profile", undefined, token)).user.healthConsent], [201, true]);

  const account = await open(rig, token);
  await button(account, "No autorizo").click();
  await button(account, "Sí, borrarlas").click();
  await button(account, "Sí, autorizo").click();
  await sees(account, "Autorizados");
}

export async function aSensitiveChangeAsksForATwoFactorCode(rig: Rig): Promise<void> {
  const { codes, token } = await guarded(rig, 10);
  const page = await open(rig, token);
  await unfold(page, "Cambiar contraseña");
  assert.equal(await page.locator("#change-password-otp").isVisible(), false);
  await page.clock.setFixedTime(Date.now() + 10 * 60_000);
  await page.reload();
  await unfold(page, "Cambiar email");
  await submit(page, "change-email", { newEmail: "ana@example.org", password: PASSWORD, otp: codes[0] });
  await sees(page, "Enviamos un código a");
  await page.fill("#confirm-email-change-code", "123456");
  assert.equal(await page.inputValue("#change-email-otp"), "", "a spent code stays in its field");
  await submit(page, "change-email", { newEmail: "ana@example.net", otp: codes[2] });
  await sees(page, "Enviamos un código a ana@example.net");
  assert.equal(await page.inputValue("#confirm-email-change-code"), "");
  await unfold(page, "Cambiar contraseña");
  await submit(page, "change-password", { currentPassword: PASSWORD, newPassword: NEW_PASSWORD, otp: "000000" });
  await errorAt(page, "change-password-otp", "no es correcto");
  await inspect(rig, page, "otp-fields");
  await button(page, "Eliminar mi cuenta").click();
  await submit(page, "delete", { password: PASSWORD, otp: codes[1] });
  await greets(page, "Eliminamos tu cuenta");
}

export async function anAdminsAccountBecomesHersWithHerOwnPassword(rig: Rig): Promise<void> {
  const { token: admin, user } = (await rig.call("register", BETO)).data;
  rig.operate("set-role", user.id, "admin");
  await rig.call("register", { ...FORM, role: "moderator" }, admin);
  const [his, hers] = [(await rig.call("login", FORM)).data.token, (await rig.call("login", FORM)).data.token];
  const page = await open(rig, hers);
  await button(page, "Enviarme un código").click();
  await sees(page, "Elige tu contraseña");
  await submit(page, "verify-email", { code: rig.lastCode(), password: PASSWORD });
  await errorAt(page, "verify-email-password", "");
  await inspect(rig, page, "own-password");
  await submit(page, "verify-email", { password: NEW_PASSWORD });
  await sees(page, "la contraseña anterior ya no sirve");
  await page.reload();
  await sees(page, "Este dispositivo");
  assert.deepEqual([(await rig.call("profile", undefined, his)).code, (await rig.call("login", { ...FORM, password: NEW_PASSWORD })).code], ["INVALID_TOKEN", undefined]);
}

export async function anImportShowsAsVerifiedAndNeedsACodeBeforeTwoFactor(rig: Rig): Promise<void> {
  rig.importUsers({ ...FORM, _id: { $oid: "1".repeat(24) }, password: hashSync(PASSWORD, 4), isEmailVerified: true });
  const page = await open(rig, (await rig.call("login", FORM)).data.token);
  await page.locator("#email-badge", { hasText: "Verificado" }).waitFor();
  await unfold(page, "Activar");
  await sees(page, "Primero confirma tu email");
  await button(page, "Enviarme un código").click();
  await page.locator("#verify-email-code").waitFor();
  await submit(page, "verify-email", { code: rig.lastCode() });
  await page.locator("#setup-password").waitFor();
}
