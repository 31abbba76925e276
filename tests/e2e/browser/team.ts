// «Equipo», the admin's view of "Mi cuenta".

import assert from "node:assert/strict";

import { hashSync } from "bcryptjs";
import type { Locator, Page } from "playwright-core";

import { EMAIL, MARKUP, PASSWORD, type Rig } from "./rig.js";
import { BETO, FORM, NEW_PASSWORD, button, errorAt, inspect, link, open, returnTo, sees, submit } from "./steps.js";

async function openAsAdmin(rig: Rig): Promise<Page> {
  const { token, user } = (await rig.call("register", BETO)).data;
  const page = await open(rig, token, 360);
  assert.ok(await link(page, "Equipo").isHidden());
  rig.operate("set-role", user.id, "admin");
  await returnTo(page);
  await Promise.all([page.waitForRequest("**/mi-cuenta-equipo.js"), link(page, "Equipo").press("Enter")]);
  return page;
}

async function search(page: Page, text: string): Promise<Locator> {
  await page.fill("#search-text", text);
  await page.keyboard.press("Enter");
  await page.locator("#search-status", { hasText: /resultados?\.$|nadie/ }).waitFor();
  return page.locator("#people li");
}

/** Presses a button, checks that the question names the person, and says yes by keyboard. */
async function confirm(page: Page, action: string | RegExp, naming: string): Promise<void> {
  await button(page, action).press("Enter");
  await page.locator("#confirm-title", { hasText: naming }).waitFor();
  await page.locator("#confirm-yes:enabled").waitFor();
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
}

export async function anAdminFindsDisablesAndRaisesAnAccount(rig: Rig): Promise<void> {
  const fitnessProfile = { medicalConditions: "asma" };
  rig.importUsers({ ...FORM, _id: { $oid: "1".repeat(24) }, password: hashSync(PASSWORD, 4), fitnessProfile });
  const page = await openAsAdmin(rig);
  let replies = "";
  await page.route("**/api/admin/users?*", async (call) => {
    const text = await (await call.fetch()).text();
    replies += text;
    await call.fulfill({ body: text.replace('"Beto Soto"', JSON.stringify(MARKUP)) });
  });
  assert.equal(await (await search(page, "")).count(), 2);
  assert.deepEqual([await page.locator("#people").getByText(MARKUP).count(), await page.locator("img[src=x]").count()], [1, 0]);
  assert.doesNotMatch(replies, /asma/);
  await inspect(rig, page, "team");

  const row = await search(page, "300 123 4567");
  assert.deepEqual(await row.locator(".badge").allInnerTexts(), ["cliente", "Activa", "Sin verificar", "Sin dos pasos"]);
  await confirm(page, /^Desactivar: /, `Ana Ruiz (${EMAIL})`);
  await sees(page, "Desactivamos la cuenta");
  assert.equal((await rig.call("login", FORM)).code, "ACCOUNT_DISABLED");
  await confirm(page, /^Activar: /, "Ana Ruiz");
  await sees(page, "Activamos la cuenta");

  await row.locator("select").selectOption("admin");
  await button(page, "Cambiar el rol").click();
  await sees(page, "cualquiera pudo crearla");
  await inspect(rig, page, "team-confirm");
  await page.keyboard.press("Escape");
  await row.locator("select").selectOption("moderator");
  await confirm(page, "Cambiar el rol", "moderador a Ana Ruiz");
  await sees(page, "Ahora es moderador");
  assert.equal((await rig.call("profile", undefined, (await rig.call("login", FORM)).data.token)).user.role, "moderator");
}

export async function anAdminInvitesInvitesAgainAndWithdraws(rig: Rig): Promise<void> {
  await rig.call("register-with-code", { ...FORM, firstName: "Lía", email: "lia@example.com" });
  const page = await openAsAdmin(rig);
  await page.selectOption("#invite-role", "admin");
  await submit(page, "invite", { firstName: "Ana", lastName: "Ruiz", email: "ana@gmial.com" });
  await button(page, "Sí, invitar").click();
  await errorAt(page, "invite-email", "gmail.com");
  await page.fill("#invite-email", EMAIL);
  await confirm(page, "Enviar la invitación", "Ana Ruiz como administrador");
  await sees(page, `Enviamos la invitación a ${EMAIL}`);
  const code = rig.lastCode();

  assert.match(await (await search(page, "lia")).innerText(), /Registro sin confirmar/);
  assert.match(await (await search(page, "ana")).innerText(), /Invitación como administrador/);
  await inspect(rig, page, "team-waiting");
  await confirm(page, "Invitar de nuevo", "Ana Ruiz");
  await sees(page, "Tiempo restante");
  await confirm(page, "Retirar", EMAIL);
  await sees(page, "sus códigos ya no sirven");
  assert.equal((await rig.call("verify-registration", { email: EMAIL, code, password: NEW_PASSWORD })).code, "INVALID_CODE");
  assert.equal(await (await search(page, "ana")).count(), 0);

  rig.operate("set-role", BETO.email, "customer");
  await returnTo(page);
  await page.locator("#account").waitFor();
  assert.equal(await page.innerHTML("#team"), "");
}

export async function aSearchCanBeStoppedAndSaysNobodyOnlyAtTheEnd(rig: Rig): Promise<void> {
  const page = await openAsAdmin(rig);
  // As in a large table, where page after page has no match.
  let state: "endless" | "failing" | "ending" = "endless";
  await page.route("**/api/admin/users?*", (call) => {
    if (state === "failing") return call.abort();
    return call.fulfill({ json: { success: true, data: { users: [], nextCursor: state === "ending" ? null : "more" } } });
  });
  await submit(page, "search", { text: "zzz" });
  await sees(page, /Buscando… 0 resultados tras leer \d\d+ páginas/);
  await button(page, "Detener").click();
  await sees(page, "puede haber más");

  state = "failing";
  await button(page, "Seguir buscando").click();
  await sees(page, "La búsqueda quedó incompleta");
  assert.doesNotMatch(await page.innerText("#team"), /nadie/);
  state = "ending";
  await button(page, "Seguir buscando").click();
  await sees(page, "No encontramos a nadie");
}
