// "Mi cuenta" for someone who has lost her phone.

import assert from "node:assert/strict";

import { PASSWORD, type Rig } from "./rig.js";
import { FORM, NEW_PASSWORD, button, errorAt, greets, guarded, inspect, nextCode, open, scan, sees, signIn, submit, unfold } from "./steps.js";

export async function theLastRecoveryCodeAndANewPhone(rig: Rig): Promise<void> {
  const { app: lost, codes: [last] } = await guarded(rig, 1);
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

  // A new password gives a token that gains no time.
  await unfold(page, "Cambiar contraseña");
  await submit(page, "change-password", { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  await sees(page, "Contraseña cambiada");
  await page.clock.setFixedTime(Date.now() + 10 * 60_000);
  await page.reload();
  await unfold(page, "Desactivar");
  await submit(page, "disable", { password: NEW_PASSWORD, otp: "12" });
  await errorAt(page, "disable-otp", "código");
  await submit(page, "disable", { otp: nextCode(app) });
  await sees(page, "está desactivada");
}

export async function aRecoveryCodeLeadsToANewPhone(rig: Rig): Promise<void> {
  const { codes } = await guarded(rig, 8);
  const page = await open(rig);
  await page.setViewportSize({ width: 320, height: 480 });
  await submit(page, "sign-in", { email: FORM.email, password: PASSWORD });
  await sees(page, "escribe a soporte (ayuda@example.com)");
  await submit(page, "sign-in", { otp: codes[0] });
  await page.locator("#lost-phone", { hasText: "Te quedan 7" }).waitFor();
  const box = await page.locator("#lost-phone").boundingBox();
  assert.ok(box && box.y >= 0 && box.y + box.height <= 480, "the warning is on the first screen");
  await rig.picture(page, "lost-phone");
  await button(page, "Cambiar de teléfono").click();
  await page.keyboard.type(`${PASSWORD}\n`);
  await submit(page, "enable", { otp: (await scan(page)).generate() });
  await sees(page, "Guarda tus códigos");
  await page.locator("#lost-phone").waitFor({ state: "hidden" });

  const fits = `[...codes.children].every((it) => it.scrollWidth <= it.clientWidth && it.clientHeight < 30)`;
  assert.ok(await page.evaluate(fits), "each code fits one line");
  await page.emulateMedia({ media: "print" });
  const printed = await page.evaluate<string>("document.body.innerText");
  assert.match(printed, /^Guarda tus códigos[^\n]*\s+Si pierdes[^\n]*(\s+[A-Z2-7-]{29}){10}\s*$/);
  assert.equal(await page.evaluate("getComputedStyle(codes.firstChild).color"), "rgb(0, 0, 0)");
}

export async function withNoCodeLeftSigningOutWarnsFirst(rig: Rig): Promise<void> {
  const { codes, token } = await guarded(rig, 1);
  const page = await open(rig);
  await signIn(page, codes[0]);
  await sees(page, "Este dispositivo");
  await button(page, "Cerrar sesión").click();
  await sees(page, "no podrás volver a entrar");
  await inspect(rig, page, "no-codes");
  await page.keyboard.press("Escape");
  await button(page, "Cerrar todas las sesiones").click();
  await button(page, "Cerrar solo las otras").click();
  await sees(page, "Cerramos tus otras sesiones");
  assert.deepEqual([await page.locator("#devices li").count(), (await rig.call("profile", undefined, token)).code], [1, "INVALID_TOKEN"]);
  await page.locator("#devices button").click();
  await button(page, "Salir de todos modos").click();
  await greets(page, "Cerraste tu sesión");
}
