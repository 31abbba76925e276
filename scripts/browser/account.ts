// The journeys of "Mi cuenta". An authenticator library that is not the service's own reads the QR code.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import axe from "axe-core";
import jsqr from "jsqr";
import { type TOTP, URI } from "otpauth";
import type { Page } from "playwright-core";

import { EMAIL, MARKUP, PASSWORD, type Rig, idToken } from "./rig.js";

const FORM = { firstName: "Ana", lastName: "Ruiz", email: EMAIL, password: PASSWORD, phone: "3001234567" };
const ANDROID = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36";
const NEW_PASSWORD = "OtraClave456";

async function open(rig: Rig, token?: string, width = 1280): Promise<Page> {
  const page = await rig.visit({ width, height: 800 });
  await page.goto(`${rig.url}/pages/mi-cuenta.html`);
  if (token) {
    await page.evaluate(`localStorage.authToken = "${token}"`);
    await page.reload();
    await sees(page, "Este dispositivo");
  }
  return page;
}

const sees = (page: Page, text: string | RegExp): Promise<void> => page.getByText(text).filter({ visible: true }).first().waitFor();
const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name });

async function submit(page: Page, form: string, values: Record<string, string>): Promise<void> {
  for (const [name, value] of Object.entries(values)) await page.fill(`#${form}-${name}`, value);
  await page.locator(`#${form} button`).first().dblclick();
}

async function errorAt(page: Page, field: string, text: string): Promise<void> {
  await page.locator(`#${field}[aria-invalid][aria-describedby~="${field}-error"]:focus + .error`, { hasText: text }).waitFor();
}

/** At a phone's width and a desktop's: no serious finding, and nothing wider than the screen. */
async function inspect({ picture }: Rig, page: Page, name: string): Promise<void> {
  await page.evaluate(axe.source);
  for (const width of [360, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    const { violations } = await page.evaluate<axe.AxeResults>("axe.run({preload: false})");
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    assert.deepEqual(serious.map(({ id, nodes }) => `${id}: ${nodes.map((it) => it.target)}`), [], name);
    assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name);
    await picture(page, `${name}-${width}`, name !== "delete");
  }
}

async function scan(page: Page): Promise<TOTP> {
  await page.locator("#qr").waitFor();
  const pixels = await page.evaluate<number[]>(`qr.decode().then(() => {
    const canvas = new OffscreenCanvas(400, 400).getContext("2d");
    canvas.drawImage(qr, 0, 0, 400, 400);
    return [...canvas.getImageData(0, 0, 400, 400).data];
  })`);
  const read = jsqr as unknown as typeof jsqr.default;
  return URI.parse(read(new Uint8ClampedArray(pixels), 400, 400)?.data ?? "") as TOTP;
}

async function downloaded(page: Page, name: string): Promise<string> {
  const [file] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
  return readFileSync(await file.path(), "utf8");
}

export async function profileAddressAndPassword(rig: Rig): Promise<void> {
  await rig.call("register", FORM, "", ANDROID);
  const page = await open(rig);
  const posts: string[] = [];
  page.on("request", (request) => request.method() === "POST" && posts.push(request.url().replace(/.*\//, "")));
  assert.equal(await page.getByRole("link", { name: "Olvidé mi contraseña" }).getAttribute("href"), "forgot-password.html");
  await submit(page, "sign-in", { email: EMAIL, password: "Wrong123" });
  await errorAt(page, "sign-in-password", "incorrectos");
  await inspect(rig, page, "sign-in");
  await submit(page, "sign-in", { password: PASSWORD });
  await sees(page, "Chrome en Android");
  await inspect(rig, page, "account");

  await submit(page, "profile", { firstName: MARKUP, phone: "123" });
  await errorAt(page, "profile-firstName", "solo puede contener letras");
  await sees(page, "exactamente 10 dígitos");
  await submit(page, "profile", { firstName: "Ana María", phone: "310 555-0142" });
  await page.locator("#greeting", { hasText: "Ana María Ruiz" }).waitFor();
  assert.equal(await page.inputValue("#profile-phone"), "3105550142");

  await submit(page, "send-verification", {});
  await sees(page, "revisa tu correo");
  await page.reload();
  await submit(page, "send-verification", {});
  await sees(page, /Vuelve a intentarlo en (1 min 0|\d\d) s/);
  await submit(page, "verify-email", { code: "12" });
  await errorAt(page, "verify-email-code", "6 dígitos");
  await inspect(rig, page, "errors");
  await submit(page, "verify-email", { code: rig.lastCode() });
  await sees(page, "Tu email está verificado");

  const moved = "ana&'amp@example.org";
  await page.getByText("Cambiar email").click();
  await submit(page, "change-email", { newEmail: moved, password: PASSWORD });
  await sees(page, `Enviamos un código a ${moved}`);
  await submit(page, "confirm-email-change", { code: rig.lastCode() });
  await page.locator("#email", { hasText: moved }).waitFor();

  await page.getByText("Cambiar contraseña").click();
  await submit(page, "change-password", { currentPassword: "Wrong123", newPassword: NEW_PASSWORD });
  await errorAt(page, "change-password-currentPassword", "no es correcta");
  assert.equal(await page.inputValue("#change-password [autocomplete=username]"), moved);
  await submit(page, "change-password", { currentPassword: PASSWORD });
  await sees(page, "Contraseña cambiada");
  const kept = await page.evaluate<string[]>("[localStorage.token, localStorage.authToken]");
  assert.ok(kept[0] === kept[1] && (await rig.call("profile", undefined, kept[0])).user.isEmailVerified);
  const twice = ["login", "send-verification", "verify-email"].flatMap((route) => [route, route]);
  assert.deepEqual(posts, [...twice, "change-email", "confirm-email-change", "change-password", "change-password"]);
}

export async function secondStepByKeyboardAlone(rig: Rig): Promise<void> {
  await rig.call("register-with-code", FORM);
  await rig.call("verify-registration", { email: EMAIL, code: rig.lastCode() });
  const page = await open(rig);
  const tabTo = async (selector: string): Promise<void> => {
    await page.locator(selector).first().waitFor();
    for (let presses = 0; !(await page.locator(`${selector}:focus`).count()); presses++) {
      assert.ok(presses < 60, `the keyboard cannot reach ${selector}`);
      await page.keyboard.press("Tab");
    }
  };
  const enter = async (selector: string, text = ""): Promise<void> => {
    await tabTo(selector);
    if (text) await page.keyboard.press("Control+A");
    await page.keyboard.type(`${text}\n`);
  };
  const signIn = async (): Promise<void> => {
    await tabTo("#sign-in-email");
    await page.keyboard.type(EMAIL);
    await enter("#sign-in-password", PASSWORD);
  };

  await signIn();
  await enter("#turning-on summary");
  await enter("#setup-password", PASSWORD);
  const app = await scan(page);
  assert.deepEqual([app.issuer, app.label, (await page.innerText("#secret")).replaceAll(" ", "")], ["FitAiid", EMAIL, app.secret.base32]);
  await enter("#enable-otp", app.generate({ timestamp: 0 }));
  await errorAt(page, "enable-otp", "no es correcto");
  await inspect(rig, page, "qr");
  await enter("#enable-otp", app.generate());
  await sees(page, "Guarda tus códigos");
  await inspect(rig, page, "recovery");
  const [file] = await Promise.all([page.waitForEvent("download"), enter("#save-codes")]);
  const codes = readFileSync(await file.path(), "utf8").match(/^[A-Z2-7-]{29}$/gm) ?? [];
  assert.equal(codes.length, 10);
  await enter("#codes-saved");
  await page.setViewportSize({ width: 1060, height: 878 });
  await page.reload();
  await sees(page, "Este dispositivo");
  await page.evaluate("scrollTo(0, 0)");
  await rig.picture(page, "mi-cuenta");

  await enter("#sign-out button");
  await signIn();
  await enter("#sign-in-otp", app.generate({ timestamp: Date.now() + 30_000 }));
  await enter("#turning-off summary");
  await tabTo("#disable-password");
  await page.keyboard.type(PASSWORD);
  await enter("#disable-otp", codes[3].toLowerCase());
  await sees(page, "está desactivada");
}

export async function devicesDataAndDeletion(rig: Rig): Promise<void> {
  const logIn = async (): Promise<string> => (await rig.call("login", FORM, "", ANDROID)).data.token;
  const own = (await rig.call("register", FORM)).data.token;
  const [first, second] = [await logIn(), await logIn()];
  const page = await open(rig, own, 360);
  await button(page, /^Cerrar Chrome en Android/).first().dblclick();
  await sees(page, "Cerramos la sesión de Chrome en Android");
  const codes = async (): Promise<unknown> => Promise.all([first, second].map(async (it) => (await rig.call("profile", undefined, it)).code));
  assert.deepEqual(await codes(), [undefined, "INVALID_TOKEN"]);
  const { user, sessions } = JSON.parse(await downloaded(page, "Descargar mis datos"));
  assert.deepEqual([user.email, user.fitnessProfile, sessions.length], [EMAIL, { questionnaireCompleted: false }, 2]);
  await button(page, "Cerrar todas las sesiones").click();
  await sees(page, "Cerramos todas tus sesiones");
  assert.deepEqual(await codes(), ["INVALID_TOKEN", "INVALID_TOKEN"]);

  await page.evaluate(`localStorage.token = "${own}"`);
  await page.reload();
  await sees(page, "Tu sesión terminó");
  await submit(page, "sign-in", { email: EMAIL, password: PASSWORD });
  await sees(page, "Este dispositivo");
  await page.route("**/api/auth/profile", (route) => route.abort(), { times: 1 });
  await page.reload();
  await sees(page, "No pudimos conectar");
  await button(page, "Cargar de nuevo").click();

  await button(page, "Eliminar mi cuenta").click();
  await submit(page, "delete", { password: "Wrong123" });
  await errorAt(page, "delete-password", "La contraseña no es correcta");
  await inspect(rig, page, "delete");
  await submit(page, "delete", { password: PASSWORD });
  await sees(page, "Eliminamos tu cuenta");
  assert.deepEqual([await page.evaluate("localStorage.length"), (await rig.call("login", FORM)).code], [0, "INVALID_CREDENTIALS"]);
}

export async function withGoogleAndNoPassword(rig: Rig): Promise<void> {
  const page = await open(rig, (await rig.call("google-register", { idToken: idToken(EMAIL) })).token);
  await submit(page, "profile", { lastName: "Rojas" });
  await sees(page, "Guardamos tus cambios");
  for (const [opener, form, field, values] of [
    ["Cambiar email", "change-email", "password", { newEmail: "ana@example.org" }],
    ["Cambiar contraseña", "change-password", "currentPassword", { newPassword: NEW_PASSWORD }],
    ["Activar", "setup", "password", {}],
    ["Eliminar mi cuenta…", "delete", "password", {}],
  ] as const) {
    await page.getByText(opener, { exact: true }).click();
    await submit(page, form, { ...values, [field]: "anything" });
    await errorAt(page, `${form}-${field}`, "Tu cuenta no tiene contraseña; restablécela para crear una");
    await page.locator(`#${form} a[href="forgot-password.html"]`).waitFor();
    // The second half of a double click that the reply overtook.
    await page.locator(`#${form} button`).first().hover();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await errorAt(page, `${form}-${field}`, "Tu cuenta no tiene contraseña");
  }
  assert.doesNotMatch(await page.innerText("body"), /POST/);
}

export async function usersTextStaysText(rig: Rig): Promise<void> {
  const page = await open(rig, (await rig.call("register", FORM)).data.token);
  await page.route("**/api/auth/{profile,sessions}", async (route) => {
    const text = await (await route.fetch()).text();
    await route.fulfill({ body: text.replace(/"(Ana Ruiz|Ana|ana@example.com|Dispositivo desconocido)"/g, JSON.stringify(MARKUP)) });
  });
  await page.reload();
  await sees(page, "Este dispositivo");
  assert.deepEqual([await page.getByText(MARKUP).count(), await page.locator("img[src=x]").count()], [3, 0]);
}
