// Two people at one browser: nothing of the first reaches the second's "Mi cuenta".

import assert from "node:assert/strict";

import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig } from "./rig.js";
import { BETO, FORM, NEW_PASSWORD, button, contents, delayReply, greets, open, secondTab, sees, submit, unfold } from "./steps.js";

const forgot = (page: Page): Promise<void> => page.getByRole("link", { name: "Olvidé mi contraseña" }).click();
const back = (page: Page): Promise<void> => page.getByRole("link", { name: "Volver", exact: true }).click();

async function createAPassword(page: Page): Promise<void> {
  await unfold(page, "Cambiar contraseña");
  await page.locator("#change-password").getByRole("link", { name: "Crea una contraseña" }).click();
}

async function firstOfTwoAsksForAReset(rig: Rig): Promise<Page> {
  for (const form of [FORM, BETO]) await rig.call("register", form);
  const page = await open(rig);
  await forgot(page);
  await submit(page, "forgot", { email: EMAIL });
  await sees(page, "te enviamos un código");
  return page;
}

export async function aResetThatSomeoneElseBegan(rig: Rig): Promise<void> {
  const page = await firstOfTwoAsksForAReset(rig);
  await page.fill("#reset-code", rig.lastCode());
  await page.fill("#reset-password", NEW_PASSWORD);
  await back(page);
  await submit(page, "sign-in", { email: BETO.email, password: PASSWORD });
  await createAPassword(page);
  assert.equal(await page.inputValue("#forgot-email"), BETO.email);
  assert.doesNotMatch(await contents(page), new RegExp([EMAIL, NEW_PASSWORD, rig.lastCode()].join("|")));
}

export async function backToAPageOfSomeoneWhoHasLeft(rig: Rig): Promise<void> {
  const beto = (await rig.call("register", BETO)).data.token;
  const first = await open(rig, (await rig.call("register", FORM)).data.token);
  const second = await secondTab(first);
  await first.fill("#profile-firstName", "Anita");
  await first.fill("#profile-phone", "3115550000");
  await first.goto(`${rig.url}/api/health`);
  await button(second, "Cerrar sesión").click();
  await submit(second, "sign-in", { email: BETO.email, password: PASSWORD });
  await greets(second, "Beto Soto");
  await first.goBack();
  await greets(first, "Beto Soto");
  await submit(first, "profile", {});
  await sees(first, "Guardamos tus cambios");
  assert.doesNotMatch(JSON.stringify(await rig.call("profile", undefined, beto)) + (await contents(first)), /Anita|3115550000/);
}

export async function theResetIsForHerPresentAddress(rig: Rig): Promise<void> {
  await rig.call("register", FORM);
  const page = await open(rig);
  await page.fill("#sign-in-email", "nan@example.com");
  await forgot(page);
  await back(page);
  await submit(page, "sign-in", { email: EMAIL, password: PASSWORD });
  await createAPassword(page);
  await submit(page, "forgot", {});
  await page.locator("#reset-code").waitFor();
  assert.equal(await page.inputValue("#forgot-email"), EMAIL);

  await back(page);
  await unfold(page, "Cambiar email");
  await submit(page, "change-email", { newEmail: "ana@example.org", password: PASSWORD });
  await sees(page, "Enviamos un código a");
  await submit(page, "confirm-email-change", { code: rig.lastCode() });
  await sees(page, "Email cambiado");
  await createAPassword(page);
  assert.deepEqual([await page.inputValue("#forgot-email"), await page.locator("#reset").isHidden()], ["ana@example.org", true]);
}

export async function aSlowResetLeavesTheNextPersonSignedIn(rig: Rig): Promise<void> {
  const page = await firstOfTwoAsksForAReset(rig);
  const answer = await delayReply(page, "reset-password");
  await submit(page, "reset", { code: rig.lastCode(), password: NEW_PASSWORD });
  await back(page);
  await submit(page, "sign-in", { email: BETO.email, password: PASSWORD });
  await greets(page, "Beto Soto");
  await answer();
  await submit(page, "profile", { lastName: "Sosa" });
  await greets(page, "Beto Sosa");
}

export async function signingOutOfAPageThatCouldNotLoad(rig: Rig): Promise<void> {
  const page = await open(rig, (await rig.call("register", FORM)).data.token);
  await page.route("**/api/auth/*", (call) => call.abort());
  await page.reload();
  await sees(page, "No pudimos conectar");
  await button(page, "Cerrar sesión").click();
  await greets(page, "Cerraste tu sesión");
  assert.equal(await page.evaluate("localStorage.length"), 0);
}
