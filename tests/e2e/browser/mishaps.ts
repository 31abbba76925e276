// The journeys of "Mi cuenta" when something goes wrong: a second tab, a reload, a lost reply or phone.

import assert from "node:assert/strict";

import { TOTP } from "otpauth";
import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig } from "./rig.js";
import { FORM, NEW_PASSWORD, button, errorAt, inspect, loseReply, open, scan, secondTab, sees, submit, verified } from "./steps.js";

const BETO = { firstName: "Beto", lastName: "Soto", email: "beto@example.com", password: PASSWORD };
const nextCode = (app: TOTP): string => app.generate({ timestamp: Date.now() + 30_000 });
const unfold = (page: Page, summary: string): Promise<void> => page.locator("summary").getByText(summary, { exact: true }).click();
const greets = (page: Page, text: string): Promise<void> => page.locator("#greeting", { hasText: text }).waitFor();

async function showKey(page: Page): Promise<TOTP> {
  await unfold(page, "Activar");
  await submit(page, "setup", { password: PASSWORD });
  return scan(page);
}

async function signIn(page: Page, otp: string): Promise<void> {
  await submit(page, "sign-in", { email: EMAIL, password: PASSWORD });
  await submit(page, "sign-in", { otp });
}

export async function aTabActsOnlyForWhomItShows(rig: Rig): Promise<void> {
  const beto = (await rig.call("register", BETO)).data.token;
  const first = await open(rig, (await rig.call("register", FORM)).data.token);
  const second = await secondTab(first);
  await first.fill("#profile-phone", "3115550000");
  await button(second, "Cerrar sesión").click();
  await greets(first, "en otra pestaña");
  await submit(second, "sign-in", { email: BETO.email, password: PASSWORD });
  await greets(first, "Beto Soto");
  assert.equal(await first.inputValue("#profile-phone"), "");

  // A tab gets no event for its own write, just as a frozen tab gets none for another's.
  await first.fill("#profile-phone", "3115550000");
  const ana = (await rig.call("login", FORM)).data.token;
  await first.evaluate(`localStorage.token = localStorage.authToken = "${ana}"; profile.requestSubmit()`);
  await greets(first, "Ana Ruiz");
  const phones = await Promise.all([ana, beto].map(async (token) => (await rig.call("profile", undefined, token)).user.phone));
  assert.deepEqual(phones, [FORM.phone, undefined]);
}

export async function twoTabsSaveDifferentFields(rig: Rig): Promise<void> {
  const first = await open(rig, (await rig.call("register", FORM)).data.token);
  const second = await secondTab(first);
  await greets(second, "Ana Ruiz");
  await submit(first, "profile", { lastName: "Rojas" });
  await greets(first, "Ana Rojas");
  await submit(second, "profile", { phone: "3115550000" });
  await sees(second, "Guardamos tus cambios");
  assert.deepEqual([await second.innerText("#greeting"), await second.inputValue("#profile-phone")], ["Ana Rojas", "3115550000"]);
}

export async function onAPhoneThatReloadsDuringSetup(rig: Rig): Promise<void> {
  const page = await open(rig, (await rig.call("register", FORM)).data.token, 360);
  await page.setViewportSize({ width: 360, height: 480 });
  await unfold(page, "Activar");
  await sees(page, "Primero verifica tu email");
  assert.ok(await page.locator("#setup-password").isHidden());
  await button(page, "Ir a verificar").click();
  await page.keyboard.press("Enter");
  await sees(page, "revisa tu correo");
  await submit(page, "verify-email", { code: rig.lastCode() });

  await submit(page, "setup", { password: PASSWORD });
  const app = await scan(page);
  const box = await page.locator("#qr").boundingBox();
  assert.ok(box && box.y >= 0 && box.y + box.height <= 480, "the QR code is on the screen");
  await button(page, "Copiar la clave").click();
  await sees(page, "Copiamos la clave");
  assert.equal(await page.evaluate("navigator.clipboard.readText()"), app.secret.base32);
  assert.ok(!(await page.evaluate<string>("JSON.stringify([localStorage, sessionStorage])")).includes(app.secret.base32));

  await page.reload();
  await button(page, "Ver el código QR de nuevo").click();
  await submit(page, "setup", { password: PASSWORD });
  assert.equal((await scan(page)).secret.base32, app.secret.base32);
  await page.reload();
  await sees(page, "Sigue con la clave");
  await submit(page, "enable", { otp: app.generate() });
  await sees(page, "Guarda tus códigos");
}

export async function theLastRecoveryCodeAndANewPhone(rig: Rig): Promise<void> {
  const token = await verified(rig);
  const lost = new TOTP({ secret: (await rig.call("two-step/setup", FORM, token)).data.secret });
  const [last, ...others] = (await rig.call("two-step/enable", { otp: lost.generate() }, token)).data.recoveryCodes;
  for (const otp of others) await rig.call("login", { ...FORM, otp });
  const page = await open(rig);
  await signIn(page, last);
  await page.locator("#codes-left.warning", { hasText: "No te quedan" }).waitFor();
  await unfold(page, "Generar códigos nuevos");
  await inspect(rig, page, "few-codes");
  await submit(page, "renew", { password: PASSWORD });
  await button(page, "Ya los guardé").click();
  await sees(page, "Te quedan 10 códigos");

  await unfold(page, "Cambiar de teléfono");
  await submit(page, "change-phone", { password: PASSWORD });
  const app = await scan(page);
  await sees(page, "desactivados hasta que");
  await submit(page, "enable", { otp: app.generate() });
  await button(page, "Ya los guardé").click();
  assert.equal((await rig.call("login", { ...FORM, otp: nextCode(lost) })).code, "INVALID_OTP");

  // A new password gives a token that was not issued for a code.
  await unfold(page, "Cambiar contraseña");
  await submit(page, "change-password", { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  await sees(page, "Contraseña cambiada");
  await unfold(page, "Desactivar");
  await submit(page, "disable", { password: NEW_PASSWORD });
  await errorAt(page, "disable-otp", "código");
  await submit(page, "disable", { otp: nextCode(app) });
  await sees(page, "está desactivada");
}

export async function recoveryCodesThatWereNeverSaved(rig: Rig): Promise<void> {
  const page = await open(rig, await verified(rig));
  const app = await showKey(page);
  await loseReply(page, "two-step/enable");
  await submit(page, "enable", { otp: app.generate() });
  await greets(page, "genera tus códigos de recuperación");
  await signIn(page, nextCode(app));
  await sees(page, "Puede que no hayas guardado");

  await unfold(page, "Generar códigos nuevos");
  await submit(page, "renew", { password: PASSWORD });
  const code = await page.locator("#codes li").first().innerText();
  await button(page, "Cerrar sesión").click();
  await greets(page, "entra y genera otros");
  await signIn(page, code);
  await sees(page, "Puede que no hayas guardado");
}

export async function aMailedCodeInANewTab(rig: Rig): Promise<void> {
  const { token } = (await rig.call("register", FORM)).data;
  await rig.call("send-verification", {}, token);
  const page = await open(rig, token);
  await button(page, "Ya tengo un código").click();
  await submit(page, "verify-email", { code: rig.lastCode() });
  await sees(page, "Tu email está verificado");

  await rig.call("change-email", { newEmail: "ana@example.org", password: PASSWORD }, token);
  await unfold(page, "Cambiar email");
  await button(page, "Ya tengo un código").click();
  await submit(page, "confirm-email-change", { code: rig.lastCode() });
  await sees(page, "Email cambiado");
}

export async function signingOutWhileOffline(rig: Rig): Promise<void> {
  const page = await open(rig, (await rig.call("register", FORM)).data.token, 360);
  await page.context().setOffline(true);
  await button(page, "Cerrar sesión").click();
  await sees(page, "seguirá en tu lista de dispositivos");
  assert.deepEqual([await page.evaluate("localStorage.length"), await page.innerText("header")], [0, "FitAiid"]);
}

export async function aNewPasswordWhoseReplyIsLost(rig: Rig): Promise<void> {
  const page = await open(rig, (await rig.call("register", FORM)).data.token);
  await unfold(page, "Cambiar contraseña");
  await page.locator("#change-password").getByLabel("Mostrar la contraseña").check();
  assert.equal(await page.getAttribute("#change-password-newPassword", "type"), "text");
  await loseReply(page, "change-password");
  await page.route("**/api/auth/profile", (route) => route.abort(), { times: 1 });
  await submit(page, "change-password", { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  await sees(page, "prueba primero con la nueva");
  await page.reload();
  await greets(page, "prueba primero con la nueva");
  await submit(page, "sign-in", { email: EMAIL, password: NEW_PASSWORD });
  await greets(page, "Ana Ruiz");
}

export async function aForgottenPassword(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  const page = await open(rig);
  await page.fill("#sign-in-email", EMAIL);
  await page.getByRole("link", { name: "Olvidé mi contraseña" }).click();
  await submit(page, "forgot", {});
  await sees(page, "te enviamos un código");
  await page.reload();
  await submit(page, "reset", { code: rig.lastCode(), password: "corta" });
  await errorAt(page, "reset-password", "contraseña");
  await inspect(rig, page, "reset");
  await submit(page, "reset", { password: NEW_PASSWORD });
  await greets(page, "Contraseña restablecida");
  await submit(page, "sign-in", { password: NEW_PASSWORD });
  await greets(page, "Ana Ruiz");
}
