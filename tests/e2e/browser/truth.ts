// "Mi cuenta" says only what is true, after a slow or lost reply and a change in another tab.

import assert from "node:assert/strict";

import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig } from "./rig.js";
import {
  ANDROID, FORM, NEW_PASSWORD, button, contents, delayReply, greets, guarded, loseReply, open, returnTo, secondTab, sees, showKey, submit, unfold, verified,
} from "./steps.js";

const badgeSays = (page: Page, id: string, text: string): Promise<void> => page.locator(`#${id}-badge`).getByText(text, { exact: true }).waitFor();
const registered = async (rig: Rig): Promise<string> => (await rig.call("register", FORM)).data.token;

async function turnedOffWithALostReply(rig: Rig, opener: string, form: string): Promise<void> {
  const page = await open(rig, (await guarded(rig, 10)).token);
  await unfold(page, opener);
  await loseReply(page, "two-step/disable");
  await submit(page, form, { password: PASSWORD });
  await badgeSays(page, "step", "Desactivada");
  await sees(page, "Los dos pasos están desactivados");
}

export const aLostReplyToTurningOff = (rig: Rig): Promise<void> => turnedOffWithALostReply(rig, "Desactivar", "disable");
export const aLostReplyToChangingPhone = (rig: Rig): Promise<void> => turnedOffWithALostReply(rig, "Cambiar de teléfono", "change-phone");

export async function twoFactorTurnedOffElsewhere(rig: Rig): Promise<void> {
  const { token } = await guarded(rig, 10);
  const page = await open(rig, token);
  await badgeSays(page, "step", "Activada");
  await rig.call("two-step/disable", FORM, token);
  await returnTo(page);
  await badgeSays(page, "step", "Desactivada");
}

export async function verifiedAndMovedInAnotherTab(rig: Rig): Promise<void> {
  const first = await open(rig, await registered(rig));
  const second = await secondTab(first);
  await submit(second, "send-verification", {});
  await sees(second, "revisa tu correo");
  await submit(second, "verify-email", { code: rig.lastCode() });
  await badgeSays(first, "email", "Verificado");

  await unfold(first, "Cambiar email");
  await submit(first, "change-email", { newEmail: "ana@example.org", password: PASSWORD });
  await sees(first, "Enviamos un código a");
  await unfold(second, "Cambiar email");
  await button(second, "Ya tengo un código").click();
  await submit(second, "confirm-email-change", { code: rig.lastCode() });
  await first.locator("#email", { hasText: "ana@example.org" }).waitFor();
  assert.ok(!(await contents(first)).includes(PASSWORD) && (await first.locator("#change-email").isHidden()));
}

export async function typingDuringASlowSave(rig: Rig): Promise<void> {
  const page = await open(rig, await registered(rig));
  const answer = await delayReply(page, "profile", "PUT");
  await submit(page, "profile", { lastName: "Rojas" });
  await page.fill("#profile-phone", "3115550000");
  await answer();
  await sees(page, "no lo que escribiste después");
  assert.deepEqual([await page.innerText("#greeting"), await page.inputValue("#profile-phone")], ["Ana Rojas", "3115550000"]);
}

export async function aSlowDeletionCannotSeemCalledBack(rig: Rig): Promise<void> {
  const first = await open(rig, await registered(rig));
  const second = await secondTab(first);
  await greets(second, "Ana Ruiz");
  const answer = await delayReply(first, "profile", "DELETE");
  await button(first, "Eliminar mi cuenta").click();
  await submit(first, "delete", { password: PASSWORD });
  await sees(first, "Estamos eliminando");
  assert.ok(await button(first, "Conservar mi cuenta").isHidden());
  for (const key of ["Escape", "Escape"]) await first.keyboard.press(key);
  await sees(first, "Estamos eliminando");
  await answer();
  for (const tab of [first, second]) await greets(tab, "Eliminamos tu cuenta");
}

export async function aFailedDeletionIsForgotten(rig: Rig): Promise<void> {
  const token = await registered(rig);
  const page = await open(rig, token);
  await button(page, "Eliminar mi cuenta").click();
  await page.context().setOffline(true);
  await submit(page, "delete", { password: PASSWORD });
  await page.locator("#delete").getByText("No pudimos conectar").waitFor();
  await rig.call("logout", {}, token);
  await page.context().setOffline(false);
  await returnTo(page);
  await greets(page, "Tu sesión terminó; entra de nuevo");
}

export async function aNewPasswordAndAResetInAnotherTab(rig: Rig): Promise<void> {
  const first = await open(rig, await registered(rig));
  const second = await secondTab(first);
  await unfold(second, "Cambiar contraseña");
  const answer = await delayReply(second, "change-password");
  await submit(second, "change-password", { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  // The first tab asks while the old token has ended and the new one is on its way.
  const isRefused = first.waitForResponse((reply) => reply.status() === 401).then(() => true);
  while (!(await Promise.race([isRefused, first.waitForTimeout(100)]))) await returnTo(first);
  await answer();
  await sees(second, "Contraseña cambiada");
  await submit(first, "profile", { lastName: "Rojas" });
  await greets(first, "Ana Rojas");

  await second.evaluate(`location.hash = "#restablecer"`);
  await submit(second, "forgot", {});
  await sees(second, "te enviamos un código");
  await submit(second, "reset", { code: rig.lastCode(), password: PASSWORD });
  await greets(first, "Contraseña restablecida");
  assert.ok(!(await contents(first)).includes(EMAIL));
}

export async function comingBackDuringASlowSetupKeepsTheCodes(rig: Rig): Promise<void> {
  const page = await open(rig, await verified(rig));
  const app = await showKey(page);
  const answer = await delayReply(page, "two-step/enable");
  await submit(page, "enable", { otp: app.generate() });
  const isRefused = page.waitForResponse((reply) => reply.status() === 401).then(() => true);
  while (!(await Promise.race([isRefused, page.waitForTimeout(100)]))) await returnTo(page);
  await answer();
  await sees(page, "Guarda tus códigos");
  await badgeSays(page, "step", "Activada");
}

export async function anEndedDeviceIsNotListedWhenTheListFails(rig: Rig): Promise<void> {
  await rig.call("register", FORM, "", ANDROID);
  const page = await open(rig, (await rig.call("login", FORM)).data.token);
  await page.route("**/api/auth/sessions", (call) => call.abort());
  await button(page, /^Cerrar Chrome en Android/).click();
  await sees(page, "Cerramos la sesión");
  await sees(page, "No pudimos cargar tus dispositivos");
  assert.equal(await page.locator("#devices li").count(), 0);
}
