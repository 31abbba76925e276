// "Mi cuenta" shows each failure, beside the thing that it concerns.

import assert from "node:assert/strict";

import type { Page } from "playwright-core";

import { SETTINGS } from "./consent.js";
import { EMAIL, PASSWORD, type Rig } from "./rig.js";
import { stored } from "./site.js";
import {
  ANDROID, FORM, NEW_PASSWORD, button, delayReply, greets, guarded, hasEnded, inspect, loseReply, open, returnTo, secondTab, sees, seesInView, signIn, submit, unfold, verified,
} from "./steps.js";

const fail = (page: Page, route: string, method = "GET"): Promise<unknown> =>
  page.route(`**/api/auth/${route}`, (call) => (call.request().method() === method ? call.abort() : call.fallback()));

export async function closingADeviceOfflineOrDuringAnOutage(rig: Rig): Promise<void> {
  await rig.call("register", FORM, "", ANDROID);
  const page = await open(rig, (await rig.call("login", FORM)).data.token, 390);
  for (const isOffline of [true, false]) {
    await page.route("**/api/auth/**", (call) => (isOffline ? call.abort() : call.fulfill({ status: 503, json: { success: false, code: "SERVICE_UNAVAILABLE" } })));
    await button(page, /^Cerrar Chrome en Android/).click();
    await seesInView(page, "puede que siga abierta");
    await sees(page, "No pudimos cargar tus dispositivos");
    await page.unrouteAll();
    await page.reload();
    await sees(page, "Este dispositivo");
  }
}

export async function theReadAfterAWithdrawalOrAMoveFails(rig: Rig): Promise<void> {
  const token = await verified(rig);
  await fetch(`${rig.url}/api/questionnaire`, { method: "POST", headers: { Authorization: `Bearer ${token}` }, body: '{"medicalConditions": "asma", "healthConsent": true}' });
  const page = await open(rig, token);
  await fail(page, "profile");
  await button(page, "borrar mi respuesta").click();
  await button(page, "Sí, borrarlas").click();
  await sees(page, "borramos tus condiciones");
  assert.doesNotMatch(await stored(page), /asma/);
  await unfold(page, "Cambiar email");
  await submit(page, "change-email", { newEmail: "ana@example.org", password: PASSWORD });
  await sees(page, "Enviamos un código a");
  await submit(page, "confirm-email-change", { code: rig.lastCode() });
  await sees(page, "Email cambiado");
  assert.equal(await page.innerText("#email"), "ana@example.org");
}

export async function theTermsChangeOrCannotBeRead(rig: Rig): Promise<void> {
  const { token } = (await rig.call("register", FORM)).data;
  await rig.restart(SETTINGS);
  const page = await open(rig, token);
  for (const route of ["terms", "consents"]) {
    await fail(page, route);
    await page.reload();
    for (const text of ["No pudimos cargar los términos", "Hay una autorización pendiente"]) await sees(page, text);
    await page.unrouteAll();
  }
  await page.reload();
  await button(page, "Acepto los términos").waitFor();
  await rig.restart({ ...SETTINGS, TERMS_VERSION: "2027-02" });
  await returnTo(page);
  await sees(page, "Los términos acaban de cambiar");
  await button(page, "Acepto los términos").click();
  await sees(page, "antes de aceptarla");
  assert.equal((await rig.call("profile", undefined, token)).user.termsPending, true);
  await page.evaluate(`addEventListener("click", (event) => event.preventDefault(), { once: true })`);
  await page.click("#terms a");
  await button(page, "Acepto los términos").click();
  await sees(page, "versión 2027-02");
}

export async function oneDoubtfulChangeSaysNothingInOtherForms(rig: Rig): Promise<void> {
  const page = await open(rig, await verified(rig));
  await page.route("**/api/auth/**", (call) => call.abort());
  await unfold(page, "Cambiar contraseña");
  await submit(page, "change-password", { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  await page.locator("#change-password").getByText("puede que tu contraseña ya haya cambiado").waitFor();
  await submit(page, "profile", { lastName: "Rojas" });
  await page.locator("#profile").getByText("No pudimos conectar").waitFor();
}

export async function codesThatWereReplacedElsewhereCannotBeSaved(rig: Rig): Promise<void> {
  const { token } = await guarded(rig, 10);
  const page = await open(rig, token);
  page.on("download", () => assert.fail("dead codes were downloaded"));
  for (const [route, action] of [["recovery-codes", "Descargar los códigos"], ["disable", "Ya los guardé"]]) {
    await page.locator("#renewing").evaluate((details) => details.setAttribute("open", ""));
    await submit(page, "renew", { password: PASSWORD });
    await sees(page, "Guarda tus códigos");
    await page.waitForLoadState("networkidle");
    await rig.call(`two-step/${route}`, FORM, token);
    await page.evaluate(`[...document.querySelectorAll("#recovery button")].find((it) => it.textContent === "${action}").click()`);
    await seesInView(page, "ya no sirven");
    assert.deepEqual([await page.locator("#codes li").count(), await page.getByText("Listo").count()], [0, 0]);
  }
}

export async function fewOrUnsavedCodesAreOnTheFirstScreen(rig: Rig): Promise<void> {
  const page = await open(rig, (await guarded(rig, 2)).token, 390);
  await seesInView(page, "Te quedan 2 códigos");
  await inspect(rig, page, "codes-warning");
  await button(page, "Generar otros").click();
  await page.keyboard.type(`${PASSWORD}\n`);
  // A web view may save nothing, so a download does not count as saved.
  await button(page, "Descargar los códigos").click();
  await sees(page, "está en tus descargas");
  await button(page, "Copiarlos").click();
  await sees(page, "Los copiamos");
  assert.equal((await page.evaluate<string>("navigator.clipboard.readText()")).match(/^[A-Z2-7-]{29}$/gm)?.length, 10);
  await button(page, "Cerrar sesión").click();
  await sees(page, "Aún no has guardado");
  await button(page, "Seguir aquí").click();

  const later = await secondTab(page);
  await seesInView(later, "Te quedan 10 códigos de recuperación. Puede que no hayas guardado");
  await button(later, "Sí los guardé").click();
  await later.reload();
  await sees(later, "Este dispositivo");
  assert.ok(await later.locator("#codes-warning").isHidden());
}

export async function anOldNoteGoesWhenItIsNoLongerTrue(rig: Rig): Promise<void> {
  const token = await verified(rig);
  await rig.call("consents", { healthConsent: false }, token);
  const page = await open(rig, token);
  await button(page, "Sí, autorizo").click();
  await page.locator("#consent > .note", { hasText: "Autorizaste" }).waitFor();
  await rig.call("consents", { healthConsent: false }, token);
  await returnTo(page);
  await sees(page, "Sin autorizar");
  assert.equal(await page.textContent("#consent > .note"), "");
}

export async function aSlowStartAFailedChangeOfPhoneAndASignOutAtTheReset(rig: Rig): Promise<void> {
  const page = await open(rig, (await guarded(rig, 10)).token);
  const answer = await delayReply(page, "profile", "GET");
  await page.reload();
  await sees(page, "Cargando tu cuenta");
  await answer();
  await unfold(page, "Cambiar de teléfono");
  await fail(page, "two-step/setup", "POST");
  await submit(page, "change-phone", { password: PASSWORD });
  await sees(page, "No pudimos mostrar el código QR");
  await page.reload();
  await seesInView(page, "No terminaste el cambio de teléfono");

  await page.evaluate(`location.hash = "#restablecer"`);
  await button(page, "Cerrar sesión").click();
  await greets(page, "Cerraste tu sesión");
  await page.locator("#sign-in").waitFor();
}

export async function theSessionThatCanStillChangePhonesIsNotEndedUnasked(rig: Rig): Promise<void> {
  const { codes, token } = await guarded(rig, 1);
  await signIn(await open(rig), codes[0]);
  const page = await open(rig, token);
  while (!(await page.locator("#codes-left").innerText()).includes("No te quedan")) await returnTo(page).then(() => page.waitForTimeout(100));
  await button(page, "Cerrar todas las sesiones").click();
  await sees(page, "solo puedes cambiarlo desde la sesión");
  assert.ok(await button(page, "Cerrar solo las otras").isHidden());
  await button(page, "Seguir aquí").click();
  await page.locator("#devices li:has(.badge[hidden]) button").first().click();
  await button(page, "Cerrarla de todos modos").waitFor();
  assert.ok((await stored(page)).includes(EMAIL));
}

export async function aLostReplyIsNoErrorBesideTheChange(rig: Rig): Promise<void> {
  const page = await open(rig, await verified(rig));
  await loseReply(page, "profile");
  await submit(page, "profile", { lastName: "Rojas" });
  await sees(page, "tu cuenta sí cambió");
  assert.deepEqual([await page.innerText("#greeting"), await page.locator(".note.bad:not(:empty), .error").count()], ["Ana Rojas", 0]);
}

export async function aHangingServerAndAGatewaysTimeout(rig: Rig): Promise<void> {
  const page = await open(rig, await verified(rig));
  await page.clock.install();
  await page.route("**/api/auth/**", () => undefined);
  await Promise.all([page.waitForRequest("**/profile"), submit(page, "profile", { lastName: "Rojas" })]);
  await page.clock.fastForward(12_000);
  await page.locator("#profile").getByText("No pudimos conectar").waitFor();
  assert.equal(await page.getAttribute("#profile button", "aria-disabled"), null);

  await page.route("**/api/auth/**", (call) => call.fulfill({ status: 504, json: { message: "Endpoint request timed out" } }));
  await submit(page, "profile", {});
  await page.locator("#profile").getByText("El servicio no respondió").waitFor();
}

export async function anEditOutlastsTheTokenThatThePageOpenedWith(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  await rig.restart({ JWT_EXPIRE: "10s" });
  const page = await open(rig);
  await submit(page, "sign-in", { email: EMAIL, password: PASSWORD });
  await page.fill("#profile-lastName", "Rojas");
  await hasEnded(rig, await page.evaluate<string>("localStorage.authToken"));
  await submit(page, "profile", {});
  await greets(page, "Ana Rojas");
}
