// The journeys of "Mi cuenta" while nothing goes wrong.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import { EMAIL, MARKUP, PASSWORD, type Rig, idToken } from "./rig.js";
import { ANDROID, FORM, NEW_PASSWORD, button, downloaded, errorAt, inspect, open, scan, sees, submit, verified } from "./steps.js";

export async function profileAddressAndPassword(rig: Rig): Promise<void> {
  await rig.call("register", FORM, "", ANDROID);
  const page = await open(rig);
  const posts: string[] = [];
  page.on("request", (request) => request.method() === "POST" && posts.push(request.url().replace(/.*\//, "")));
  await submit(page, "sign-in", { email: EMAIL, password: "Wrong123" });
  await errorAt(page, "sign-in-password", "incorrectos");
  await inspect(rig, page, "sign-in");
  await submit(page, "sign-in", { password: PASSWORD });
  await sees(page, "Chrome en Android");
  await inspect(rig, page, "account");

  await submit(page, "profile", { firstName: MARKUP, phone: "123" });
  await errorAt(page, "profile-firstName", "solo puede contener letras");
  await sees(page, "exactamente 10 dígitos");
  await submit(page, "profile", { firstName: "Ana María", phone: "\u202a+57 310 555\u20110142\u202c" });
  await page.locator("#greeting", { hasText: "Ana María Ruiz" }).waitFor();
  assert.equal(await page.inputValue("#profile-phone"), "3105550142");

  await submit(page, "send-verification", {});
  await sees(page, "revisa tu correo");
  await page.reload();
  await submit(page, "send-verification", {});
  await sees(page, /Tiempo restante: (1 min 0|\d\d) s/);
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

export async function twoFactorByKeyboardAlone(rig: Rig): Promise<void> {
  await verified(rig);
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
  await enter("#sign-in-otp", codes[3].toLowerCase());
  await enter("#turning-off summary");
  await enter("#disable-password", PASSWORD);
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
  assert.deepEqual([user.provider, typeof user.lastLogin], ["local", "string"]);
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

  await page.evaluate(`localStorage.challenge_streak_${user.id} = 3`);
  await button(page, "Eliminar mi cuenta").click();
  await submit(page, "delete", { password: "Wrong123" });
  await errorAt(page, "delete-password", "La contraseña no es correcta");
  await inspect(rig, page, "delete");
  await submit(page, "delete", { password: PASSWORD });
  await sees(page, "Eliminamos tu cuenta");
  assert.deepEqual([await page.evaluate("localStorage.length"), (await rig.call("login", FORM)).code], [0, "INVALID_CREDENTIALS"]);
}

export async function withGoogleAndNoPassword(rig: Rig): Promise<void> {
  const page = await open(rig, (await rig.call("google-register", { idToken: idToken("ana@gmail.com") })).token);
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
    await page.locator(`#${form} a[href="#restablecer"]`).waitFor();
    // The second half of a double click that the reply overtook.
    await page.locator(`#${form} button:not([type=button])`).hover();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await errorAt(page, `${form}-${field}`, "Tu cuenta no tiene contraseña");
  }
  await page.locator("#delete a").click();
  await submit(page, "forgot", {});
  await sees(page, "te enviamos un código");
  await submit(page, "reset", { code: rig.lastCode(), password: PASSWORD });
  await submit(page, "sign-in", { password: PASSWORD });
  await sees(page, "Este dispositivo");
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

export async function aMistypedNewAddress(rig: Rig): Promise<void> {
  const page = await open(rig, await verified(rig), 360);
  await page.getByText("Cambiar email").click();
  for (const [answer, mailedTo] of [["Sí, corregirlo", "ana@gmail.com"], ["No, está bien escrito", "ana@gmial.com"]]) {
    await submit(page, "change-email", { newEmail: "ana@gmial.com", password: PASSWORD });
    await errorAt(page, "change-email-newEmail", "¿quisiste decir gmail.com?");
    await inspect(rig, page, "typo");
    await button(page, answer).dblclick();
    await sees(page, `Enviamos un código a ${mailedTo}`);
  }
}
