// Runs the examples of docs/clients.md.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import { TOTP } from "otpauth";

import { SETTINGS } from "./consent.js";
import { EMAIL, PASSWORD, type Rig, idToken } from "./rig.js";
import { FORM, NEW_PASSWORD, loseReply } from "./steps.js";

export async function theClientGuidesExamples(rig: Rig): Promise<void> {
  const blocks = [...readFileSync("docs/clients.md", "utf8").matchAll(/^```js\n([^]*?)^```/gm)];
  const script = blocks.map(([, code]) => code).join("").replace("http://127.0.0.1:9000", rig.url);
  const site = await rig.serve((_, reply) =>
    reply.setHeader("Content-Type", "text/html; charset=utf-8").end(`<link rel="icon" href="data:,"><button id="go"></button><script>${script}</script>`),
  );
  const page = await rig.visit();
  await page.goto(site);
  const run = <T>(code: string): Promise<T> => page.evaluate<T>(`(async (form) => ${code})(${JSON.stringify(FORM)})`);
  const post = (route: string, body: object): string => `(await sendSignedIn("POST", "/api/auth/${route}", ${JSON.stringify(body)}))`;

  const errors = await run<object>(`fieldErrors(await register({ ...form, firstName: "A", phone: "1" }))`);
  assert.deepEqual(Object.keys(errors), ["firstName", "phone"]);
  await loseReply(page, "register");
  assert.equal(await run("(await register(form)).status"), 201);
  assert.deepEqual(Object.keys(await run(`fieldErrors(await register({ ...form, password: "${NEW_PASSWORD}" }))`)), ["email"]);

  assert.equal(await run(`${post("send-verification", {})}.status`), 200);
  assert.ok(await run(`(pauseAfter(${post("send-verification", {})}, go), go.disabled)`));
  assert.equal(await run(`${post("verify-email", { code: rig.lastCode() })}.status`), 200);
  const app = new TOTP({ secret: await run<string>(`${post("two-step/setup", { password: PASSWORD })}.data.secret`) });
  const [recovery] = await run<string[]>(`${post("two-step/enable", { otp: app.generate() })}.data.recoveryCodes`);

  const wrongPassword = `(await sendSignedIn("DELETE", "/api/auth/profile", { password: "Wrong123" })).status`;
  assert.deepEqual(await run(`[${wrongPassword}, localStorage.length]`), [403, 1]);
  assert.deepEqual(await run(`[${post("logout", {})}.status, ${post("logout", {})}.code, localStorage.length]`), [200, "INVALID_TOKEN", 0]);
  await run(`(window.codes = ["000", "${recovery}"])`);
  assert.equal(await run(`(await signIn(form.email, form.password, () => codes.shift())).status`), 200);
  assert.equal(await run(`(await sendSignedIn("GET", "/api/auth/profile")).user.email`), EMAIL);

  await run(`(window.eva = tidy({ ...form, email: "eva@gmial.com", lastName: "García-López", phone: "+57 300 123 4567" }))`);
  page.once("dialog", (question) => question.accept());
  assert.deepEqual(await run(`[(await withTypoCheck(requestCode, eva)).status, (await resendCode(eva.email)).status]`), [200, 429]);
  const { email, lastName, phone } = await run<Record<string, string>>(`(await enterCode(eva, "${rig.lastCode()}")).user`);
  assert.deepEqual([email, lastName, phone], ["eva@gmail.com", "García López", "3001234567"]);
  await run(`register({ ...form, email: "luz@example.com" })`);
  assert.equal(await run(`(await requestReset("luz@example.com")).status`), 200);
  assert.equal(await run(`(await resetPassword("luz@example.com", "${rig.lastCode()}", "${NEW_PASSWORD}")).status`), 200);
  assert.equal(await run(`(await signIn("luz@example.com", "${NEW_PASSWORD}")).status`), 200);

  await page.waitForTimeout(1100);
  const renews = `((old) => renewIfDue().then(() => old !== localStorage.authToken))(localStorage.authToken)`;
  assert.equal(await run(renews), false);
  await page.clock.setFixedTime(Date.now() + 25 * 3600_000);
  assert.equal(await run(renews), true);

  await rig.restart(SETTINGS);
  for (const [isAccepted, status] of [[false, 400], [true, 201]]) {
    assert.equal(await run(`(await register(await withTerms({ ...form, email: "sol@example.com" }, () => ${isAccepted}))).status`), status);
  }
  for (const [email, status] of [["sol@example.com", 200], ["rosa@example.com", 201], ["rosa@example.com", 200]] as const) {
    assert.equal(await run(`(await signInWithGoogle("${idToken(email)}", () => form.password, () => true)).status`), status);
  }
}
