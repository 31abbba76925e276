// "Mi cuenta" and session.js in an old browser or a web view, and without storage or JavaScript.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import type { Page } from "playwright-core";

import { EMAIL, PASSWORD, type Rig } from "./rig.js";
import { fillIn, goTo, site } from "./site.js";
import { NEW_PASSWORD, button, errorAt, greets, sees, showKey, submit, unfold } from "./steps.js";

/** Removes what iOS 15.4 or Chrome 90 lacks. Playwright's own scripts run in a world of their own. */
const AGEING = `
  delete AbortSignal.timeout;
  delete HTMLFormElement.prototype.requestSubmit;
  delete Crypto.prototype.randomUUID;
  delete Navigator.prototype.locks;
  delete Element.prototype.checkVisibility;
  delete Object.hasOwn;
  delete window.structuredClone;
  for (const name of ["at", "findLast", "toSorted", "toReversed"]) delete Array.prototype[name];
  for (const name of Object.keys(Element.prototype)) if (/^(aria|role$)/.test(name)) delete Element.prototype[name];`;

async function signUpAndChangeThePassword(rig: Rig, page: Page): Promise<void> {
  await page.goto(`${rig.url}/cuenta#crear`);
  await submit(page, "sign-up", { firstName: "Ana", lastName: "Ruiz", email: "ana@gmial.com", password: PASSWORD });
  await errorAt(page, "sign-up-email", "gmail.com");
  await button(page, "Sí, corregirlo").click();
  await page.locator("#sign-up-code").waitFor();
  await submit(page, "sign-up-code", { code: rig.lastCode() });
  await greets(page, "Ana Ruiz");
  await showKey(page);
  await unfold(page, "Cambiar contraseña");
  await submit(page, "change-password", { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  await sees(page, "Contraseña cambiada");
  await page.locator("#devices button").click();
  await greets(page, "Cerraste tu sesión");
}

export async function withoutTheNewerFunctions(rig: Rig): Promise<void> {
  for (const file of ["web/mi-cuenta.css", "web/mi-cuenta.js", "web/mi-cuenta-equipo.js", "examples/pages/session.js"]) {
    assert.doesNotMatch(readFileSync(file, "utf8"), /:has\([^)]|[{;] rotate:/, file);
  }
  const page = await site(rig, { API_URL: rig.url }, 320);
  await page.addInitScript(AGEING);
  await goTo(page, "register");
  await fillIn(page, { email: EMAIL.replace(".com", ".con"), password: PASSWORD });
  await button(page, "Sí, corregirlo").click();
  await page.waitForURL("**/verify-code.html");
  await signUpAndChangeThePassword(rig, page);
}

export async function withCookiesBlocked(rig: Rig): Promise<void> {
  const page = await rig.visit();
  await page.addInitScript(`
    const refuse = () => { throw new DOMException("Access is denied", "SecurityError"); };
    for (const name of ["localStorage", "sessionStorage"]) Object.defineProperty(window, name, { get: refuse });
    navigator.locks.request = async () => refuse();`);
  await signUpAndChangeThePassword(rig, page);
  await sees(page, "no nos deja guardar datos");
}

export async function withoutItsScriptThePageSaysWhatToDo(rig: Rig): Promise<void> {
  const page = await rig.visit();
  await page.route("**/mi-cuenta.js", (call) => call.fulfill({ contentType: "text/javascript", body: "" }));
  await page.goto(`${rig.url}/cuenta`);
  await sees(page, "activa JavaScript");
}
