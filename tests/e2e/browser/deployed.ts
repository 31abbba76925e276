// Signs up on a deployed stack's page, for the rehearsal. Its arguments are the stack's root and an
// address. If the page asks for a mailed code, this prints "code?" and reads the code from its input.

import assert from "node:assert/strict";
import { once } from "node:events";

import { PASSWORD, launch } from "./rig.js";
import { link, sees, submit } from "./steps.js";

const [root, email] = process.argv.slice(2);
const browser = await launch();
try {
  const page = await browser.newPage({ viewport: { width: 390, height: 800 } });
  await page.goto(`${root}/`);
  assert.equal(page.url(), `${root}/cuenta`);
  await link(page, "Crear cuenta").click();
  await submit(page, "sign-up", { firstName: "Ana", lastName: "Ruiz", email, password: PASSWORD });
  await sees(page, /Revisa tu correo|Te damos la bienvenida/);
  if (await page.locator("#sign-up-code").isVisible()) {
    console.log("code?");
    const [code] = await once(process.stdin, "data");
    await submit(page, "sign-up-code", { code: String(code).trim() });
  }
  await sees(page, "Te damos la bienvenida");
  await sees(page, "Este dispositivo");
  console.log("welcomed");
} finally {
  await browser.close();
}
