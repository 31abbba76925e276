// Runs the examples of docs/clients.md, and through them the rest of client.js.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import { TOTP } from "otpauth";

import { EMAIL, PASSWORD, type Rig, idToken } from "./rig.js";
import { API_KEY, FORM, behindAnApiKey, loseReply } from "./steps.js";

/** Opens a page on another origin with the guide's code, and returns a function that evaluates there. */
async function withTheGuidesCode(rig: Rig, url: string) {
  const blocks = [...readFileSync("docs/clients.md", "utf8").matchAll(/^```js\n([^]*?)^```/gm)];
  const guide = blocks.map(([, code]) => code).join("").replaceAll("http://127.0.0.1:9000", url);
  const script = `${guide}; Object.assign(window, { auth, signUp, signIn, shown: [], showError: (field) => shown.push(field) })`;
  const site = await rig.serve((_, reply) =>
    reply.setHeader("Content-Type", "text/html; charset=utf-8").end(`<link rel="icon" href="data:,"><script type="module">${script}</script>`),
  );
  const page = await rig.visit();
  await page.goto(site);
  return { page, run: <T>(code: string): Promise<T> => page.evaluate<T>(`(async (form) => ${code})(${JSON.stringify(FORM)})`) };
}

export async function theClientGuidesExamples(rig: Rig): Promise<void> {
  const { page, run } = await withTheGuidesCode(rig, rig.url);
  const post = (route: string, body: object): string => `(await auth.call("POST /api/auth/${route}", ${JSON.stringify(body)}))`;

  assert.deepEqual(await run(`(await signUp({ ...form, firstName: "A", phone: "1" }), shown)`), ["firstName", "phone"]);
  await loseReply(page, "register");
  const user = await run<Record<string, string>>(`(await signUp({ ...form, lastName: "García-López", phone: "+57 300 123 4567" })).data.user`);
  assert.deepEqual([user.lastName, user.phone], ["García López", "3001234567"]);

  assert.equal(await run(`${post("send-verification", {})}.status`), 200);
  assert.ok(await run(`${post("send-verification", {})}.retryAfter > 0`));
  assert.equal(await run(`${post("verify-email", { code: rig.lastCode() })}.data.user.isEmailVerified`), true);
  const app = new TOTP({ secret: await run<string>(`${post("two-step/setup", { password: PASSWORD })}.data.secret`) });
  const [recovery] = await run<string[]>(`${post("two-step/enable", { otp: app.generate() })}.data.recoveryCodes`);

  const wrongPassword = `(await auth.call("DELETE /api/auth/profile", { password: "Wrong123" })).status`;
  assert.deepEqual(await run(`[${wrongPassword}, localStorage.length]`), [403, 1]);
  assert.deepEqual(await run(`[(await auth.signOut()).status, localStorage.length]`), [200, 0]);
  const answers = ["000", recovery];
  page.on("dialog", (question) => question.accept(answers.shift()));
  assert.equal(await run(`(await signIn(form.email, form.password)).data.user.email`), EMAIL);
  await rig.call("logout", {}, await run("auth.token()"));
  assert.deepEqual(await run(`[(await auth.call("GET /api/auth/profile")).code, auth.token()]`), ["INVALID_TOKEN", null]);

  await run(`auth.requestCode({ ...form, email: "eva@example.com" })`);
  await run(`auth.enterCode({ email: "eva@example.com", code: "${rig.lastCode()}", password: form.password })`);
  assert.equal(await run(`(await auth.call("GET /api/auth/profile")).data.user.email`), "eva@example.com");
  const google = JSON.stringify({ idToken: idToken("rosa@example.com") });
  assert.deepEqual(await run(`[(await auth.registerWithGoogle(${google})).status, (await auth.signIn(${google})).status]`), [201, 200]);

  // A token's time has whole seconds.
  await page.waitForTimeout(1100);
  const old = await run<string>("auth.token()");
  await page.clock.setFixedTime(Date.now() + 25 * 3600_000);
  await page.waitForFunction(`auth.token() !== "${old}"`);

  await page.route("**/api/auth/terms", (call) => call.fulfill({ status: 504, json: { message: "Endpoint request timed out" } }));
  assert.match(await run(`(await auth.send("GET /api/auth/terms")).message`), /^El servicio no respondió/);
}

export async function theClientFindsTheApiKey(rig: Rig): Promise<void> {
  const { run } = await withTheGuidesCode(rig, await behindAnApiKey(rig));
  assert.deepEqual(await run(`[(await signUp(form)).status, localStorage["fitaiid:api-key"]]`), [201, API_KEY]);
}
