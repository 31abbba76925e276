// The journeys of "Mi cuenta" when something goes wrong: a second tab, a reload, a lost reply or phone.

import assert from "node:assert/strict";

import { EMAIL, PASSWORD, type Rig } from "./rig.js";
import {
  BETO, FORM, NEW_PASSWORD, button, errorAt, greets, inspect, loseReply, nextCode, open, scan, secondTab, sees, showKey, signIn, submit, unfold, verified,
} from "./steps.js";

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
  await sees(page, "Primero confirma tu email");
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
  await sees(page, "cerraremos tus otras sesiones");
  const field = await page.locator("#enable-otp:focus").boundingBox();
  assert.ok(field && field.y >= 0 && field.y + field.height <= 480, "the code's field is on the screen");
  await submit(page, "enable", { otp: app.generate() });
  await sees(page, "Guarda tus códigos");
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
  await button(page, "Salir de todos modos").click();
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
  await page.locator("#change-password").getByLabel("Mostrar la contraseña").last().click();
  assert.equal(await page.getAttribute("#change-password-newPassword", "type"), "text");
  await loseReply(page, "change-password");
  // Until the reload, no call may tell the page that her token has ended.
  const reads = /\/api\/auth\/(profile|sessions)$/;
  await page.route(reads, (route) => route.abort());
  const blocked = page.waitForEvent("requestfailed", (request) => request.url().endsWith("/sessions"));
  await submit(page, "change-password", { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  await Promise.all([blocked, sees(page, "prueba primero con la nueva")]);
  await page.unroute(reads);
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
  assert.equal(await page.inputValue("#reset [autocomplete=username]"), EMAIL);
  await inspect(rig, page, "reset");
  await submit(page, "reset", { password: NEW_PASSWORD });
  await greets(page, "Contraseña restablecida");
  await submit(page, "sign-in", { password: NEW_PASSWORD });
  await greets(page, "Ana Ruiz");
}
