// The kit wired as docs/migrating.md wires it, between the real binary and a real mongod.

const assert = require("node:assert/strict");
const { spawnSync } = require("node:child_process");
const { randomBytes } = require("node:crypto");
const { mkdtempSync, rmSync, writeFileSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { test } = require("node:test");

const bcrypt = require("bcryptjs");
const express = require("express");
const mongoose = require("mongoose");
const { Webhook } = require("standardwebhooks");

const { accountEvents } = require("../account-events.js");
const { adminChanges } = require("../admin-changes.js");
const { requireAccount, requireAdmin } = require("../fitaiid-auth.js");
const { mongoUsers } = require("../mongo-users.js");
const { PASSWORD, listen, output, send, startMongo, startService, until } = require("./rig.js");

const OWNED = { workoutprogresses: "user", pushsubscriptions: "userId", orders: "user" };

async function start(t, { orders = "keep", events = true, settings } = {}) {
  const [app, secret, uri] = [express(), `whsec_${randomBytes(32).toString("base64")}`, await startMongo(t)];
  const db = await mongoose.createConnection(uri).asPromise();
  t.after(() => db.close(true));
  const text = { email: String, firstName: String, lastName: String, phone: String, role: String };
  const fitnessProfile = { age: Number, weight: Number, medicalConditions: String, questionnaireCompleted: Boolean };
  const fields = { ...text, isActive: Boolean, isEmailVerified: Boolean, lastLogin: Date, fitnessProfile, workouts: { type: Number, default: 0 } };
  const User = db.model("User", new mongoose.Schema(fields, { timestamps: true }));

  const old = await listen(t, app);
  const auth = await startService(t, { ...settings, ...(events && { WEBHOOK_URL: `${old}/webhooks/accounts`, WEBHOOK_SECRET: secret }) });
  const [service, users] = [{ url: auth.url }, mongoUsers(User, { orders })];
  const answer = (req, res) => res.json(req.user ?? {});
  app.post("/webhooks/accounts", accountEvents(secret, users));
  app.use(express.json(), adminChanges(service, users));
  app.get("/fresh", requireAccount({ ...service, cacheMs: 0 }), users.loadUser, answer);
  app.get("/cached", requireAccount({ ...service, cacheMs: 600_000 }), users.loadUser, answer);
  app.get("/api/admin/stats", requireAdmin(service), answer);

  return {
    ...auth, User, db, uri, users,
    visit: (path, token, method = "GET", body = undefined) => send(old + path, method, token, body),
    deliver(event, key = secret) {
      const [body, now] = [JSON.stringify(event), new Date()];
      const signature = new Webhook(key).sign("msg_1", now, body);
      const headers = { "webhook-id": "msg_1", "webhook-timestamp": `${Math.floor(now / 1000)}`, "webhook-signature": signature };
      return fetch(`${old}/webhooks/accounts`, { method: "POST", headers, body });
    },
  };
}

for (const orders of ["keep", "erase"]) {
  test(`a deletion erases the person for good, until a restore; orders: ${orders}`, async (t) => {
    const { User, call, db, deliver, register, run, visit } = await start(t, { orders });
    const [{ token, user }, other] = [await register("sergio@example.com", "Agüero"), await register("eva@example.com")];
    const stored = await until(() => User.findById(user.id).lean());
    assert.deepEqual([stored.lastName, stored.workouts, stored.createdAt.toISOString()], ["Agüero", 0, user.createdAt]);
    for (const [name, field] of Object.entries(OWNED)) {
      await db.collection(name).insertMany([user, other.user].map(({ id }) => ({ [field]: new mongoose.Types.ObjectId(id) })));
    }
    assert.equal((await visit("/cached", token)).status, 200);
    const [exported, late] = [await run(["export"]), { type: "user.updated", timestamp: new Date().toISOString(), data: user }];

    await call("DELETE", "auth/profile", token, { password: PASSWORD });
    const counts = () => Promise.all(Object.keys(OWNED).map((name) => db.collection(name).countDocuments()));
    await until(async () => `${await counts()}` === (orders === "keep" ? "1,1,2" : "1,1,1"));
    assert.deepEqual([(await deliver(late)).status, (await visit("/cached", token)).status], [204, 401]);
    assert.equal(await User.findById(user.id), null);
    assert.doesNotMatch(JSON.stringify(await db.collection("accounts").findOne({ _id: user.id })), /sergio|Agüero/);

    await run(["import", "--include-deleted", "-"], exported);
    await until(() => User.findById(user.id));
  });
}

test("events that race end with the latest, and a forged one changes nothing", async (t) => {
  const { User, deliver, register, users } = await start(t, { events: false });
  const { user } = await register("john@example.com");
  const named = (n) => ({ type: "user.updated", timestamp: new Date(1e12 + n).toISOString(), data: { ...user, firstName: `N${n}` } });
  await Promise.all([3, 7, 1, 7, 5, 2].map((n) => deliver(named(n))));
  assert.equal((await deliver(named(9), randomBytes(32).toString("base64"))).status, 401);
  assert.equal((await User.findById(user.id)).firstName, "N7");

  const stray = await User.create({ email: "gone@example.com" });
  for await (const { id } of users.unknown()) await users.forget(id);
  assert.deepEqual([await User.findById(stray.id), await User.countDocuments()], [null, 1]);
});

test("a cached token undoes no event, and only an answer that its owner erased is erased", async (t) => {
  const { User, call, register, run, visit } = await start(t);
  const { token, user } = await register("john@example.com");
  await visit("/cached", token);
  await run(["set-role", user.id, "moderator"]);
  await until(() => User.findOne({ role: "moderator" }));
  assert.equal((await (await visit("/cached", token)).json()).role, "moderator");

  const onlyThere = { age: 40, medicalConditions: "rodilla", questionnaireCompleted: true };
  await User.updateOne({ _id: user.id }, { fitnessProfile: onlyThere });
  const answers = async () => (await (await visit("/fresh", token)).json()).fitnessProfile;
  assert.deepEqual(await answers(), onlyThere);
  for (const medicalConditions of ["asma", ""]) {
    await call("POST", "questionnaire", token, { weight: 70, medicalConditions });
    assert.deepEqual(await answers(), { ...onlyThere, weight: 70, medicalConditions });
  }
});

test("the admin's reads need the role now, and a change reaches the service and then MongoDB", async (t) => {
  const { User, call, register, run, visit } = await start(t, { events: false });
  const [admin, john] = [await register("admin@example.com"), await register("john@example.com")];
  await run(["set-role", admin.user.id, "admin"]);
  const stats = (token, method) => visit("/api/admin/stats", token, method).then((reply) => reply.status);
  assert.deepEqual([await stats(admin.token), await stats(john.token), await stats()], [200, 403, 401]);

  const change = async (by, what, body) =>
    (await visit(`/api/Admin/users/${john.user.id}${what}`, by.token, what ? "PATCH" : "DELETE", body)).status;
  assert.deepEqual([await change(john, "/role", { role: "admin" }), await change(admin, "/role", { role: "king" })], [403, 400]);
  assert.deepEqual([await change(admin, "/role", { role: "moderator" }), await change(admin, "/status", { isActive: false })], [200, 200]);
  const { role, isActive } = await User.findById(john.user.id);
  assert.deepEqual([role, isActive, (await call("GET", "auth/profile", john.token)).code], ["moderator", false, "INVALID_TOKEN"]);
  assert.deepEqual([await change(admin, ""), await User.findById(john.user.id), await change(admin, "")], [200, null, 404]);
  await run(["set-role", admin.user.id, "customer"]);
  assert.equal(await stats(admin.token), 403);
});

test("the way back gives MongoDB today's hash and answers, under the address that its login looks for", async (t) => {
  const { db, call, register, run, uri } = await start(t);
  const { token } = await register("john.doe+fit@gmail.com");
  await call("POST", "questionnaire", token, { age: 30 });
  await until(() => db.collection("users").findOne());
  const exported = await run(["export"]);
  const report = await output(process.execPath, [join(__dirname, "../way-back.js")], { MONGODB_URI: uri }, exported);
  const { email, password, fitnessProfile } = await db.collection("users").findOne();
  assert.deepEqual(
    [report, email, password, fitnessProfile.age],
    ["1 users brought back\n", "johndoe@gmail.com", JSON.parse(exported).passwordHash, 30],
  );
});

test("the way back leaves imported addresses alone, names whoever loses a way in, and makes addresses unique", async (t) => {
  const { db, run, uri } = await start(t, { events: false });
  const [users, password] = [db.collection("users"), `$2b$04$${"a".repeat(21)}e${"a".repeat(30)}e`];
  const emails = ["quieta.google@gmail.com", "ana-maria@yahoo.com", "dos.puertas@gmail.com", "luisrey@gmail.com", "sin@example.com"];
  await users.insertMany(emails.map((email) => ({ email, ...(email !== "sin@example.com" && { password }) })));
  await users.createIndex({ email: 1 });
  await run(["import", "-"], (await users.find().toArray()).map((it) => JSON.stringify({ ...it, _id: { $oid: it._id } })).join("\n"));
  const linked = (await run(["export"])).replace(/"email":"(dos.puertas|luisrey)@/g, '"googleId":"1",$&');

  const wayBack = () => output(process.execPath, [join(__dirname, "../way-back.js")], { MONGODB_URI: uri }, linked);
  assert.deepEqual((await wayBack()).trim().split("\n").sort(), [
    "5 users brought back",
    "dos.puertas@gmail.com keeps Google, and cannot use a password there",
    "luisrey@gmail.com keeps the password, and cannot use Google there if the Google address has dots",
    "sin@example.com has no password, and must reset it",
  ]);
  await wayBack();
  assert.deepEqual((await users.find().toArray()).map(({ email }) => email), emails);
  await assert.rejects(users.insertOne({ email: emails[0] }), { code: 11000 });
});

test("the way back returns no placeholder, names a lost mailbox or way in, and keeps Google for a second move", async (t) => {
  const { db, register, run, uri } = await start(t);
  const [users, password] = [db.collection("users"), await bcrypt.hash("GoogleTemp123", 4)];
  const exportMongo = async () => (await users.find().toArray()).map((it) => JSON.stringify({ ...it, _id: { $oid: it._id } })).join("\n");
  await users.insertMany([{ email: "quieta@example.com", password }, { email: "noprobada@gmail.com" }]);
  await run(["import", "-"], await exportMongo());
  await register("luz-marina@yahoo.com");
  await until(() => users.findOne({ email: "luz-marina@yahoo.com" }));
  const takenOver = (await run(["export"])).replace('"email":"noprobada@', '"googleId":"7",$&');

  const report = await output(process.execPath, [join(__dirname, "../way-back.js")], { MONGODB_URI: uri }, takenOver);
  assert.deepEqual(report.trim().split("\n").sort(), [
    "3 users brought back",
    "luz-marina@yahoo.com cannot use a password there: the old login would look for luz@yahoo.com, another mailbox",
    "noprobada@gmail.com has no password, must reset it, and cannot use Google there if the Google address has dots",
  ]);
  assert.equal(await users.findOne({ email: "luz@yahoo.com" }), null);
  assert.equal((await users.findOne({ email: "quieta@example.com" })).password, "!");
  const again = await startService(t);
  await again.run(["import", "-"], await exportMongo());
  const show = async (email) => JSON.parse(await again.run(["show", email, "--all"]));
  assert.deepEqual([(await show("quieta@example.com")).provider, (await show("noprobada@gmail.com")).googleId], ["google", "7"]);
});

test("a request moves the user's last access, at most once in five minutes", async (t) => {
  const { User, register, visit } = await start(t, { events: false });
  const { token, user } = await register("john@example.com");
  const afterVisit = async (minutesAgo) => {
    await User.updateOne({ _id: user.id }, { lastLogin: Date.now() - minutesAgo * 60_000 });
    await visit("/fresh", token);
    return Math.floor((Date.now() - (await User.findById(user.id)).lastLogin) / 60_000);
  };
  assert.deepEqual([await afterVisit(0), await afterVisit(3), await afterVisit(6)], [0, 3, 0]);
});

test("a missing or wrong setting is named, by the check and at start", async (t) => {
  const { url } = await startService(t);
  const check = (env) => spawnSync(process.execPath, [join(__dirname, "../check-settings.js")], { env, encoding: "utf8" });
  const good = { AUTH_URL: url, WEBHOOK_SECRET: randomBytes(48).toString("base64") };
  assert.deepEqual([check(good).status, check({}).status], [0, 1]);
  assert.match(check(good).stdout, /only the form was checked/);
  const folder = mkdtempSync(join(tmpdir(), "fitaiid-"));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "aws"), `#!/bin/sh\necho ${good.WEBHOOK_SECRET}`, { mode: 0o755 });
  const withStack = { ...good, WEBHOOK_SECRET_ARN: "arn:secret", PATH: folder };
  assert.equal(check(withStack).stdout, "The settings are good.\n");
  assert.match(check({ ...withStack, WEBHOOK_SECRET: randomBytes(48).toString("base64") }).stdout, /not this stack's secret/);
  const unknown = spawnSync(process.execPath, [join(__dirname, "../unknown-users.js")], { env: {}, encoding: "utf8" });
  assert.deepEqual([unknown.status, unknown.stderr], [1, "Set MONGODB_URI and AUTH_URL as the backend has it, and run this again.\n"]);
  assert.match(check({}).stdout, /^AUTH_URL must.*\nWEBHOOK_SECRET must/);
  assert.match(check({ ...good, AUTH_URL: `${url}/prod` }).stdout, /^AUTH_URL does not lead/);
  assert.match(check({ ...good, WEBHOOK_SECRET: "arn:aws:secretsmanager:us-east-1:1:secret:x" }).stdout, /^WEBHOOK_SECRET must/);
  assert.throws(() => requireAccount({}), /AUTH_URL/);
  assert.throws(() => accountEvents(undefined, {}), /WEBHOOK_SECRET/);
});

test("a withdrawal erases the medical answer with no further request, and a cached account does not bring it back", async (t) => {
  const settings = { TERMS_VERSION: "2027-01", TERMS_URL: "https://fitaiid.example/terminos" };
  const { User, call, visit } = await start(t, { settings });
  const form = { firstName: "Ana", lastName: "Ruiz", email: "ana@example.com", password: PASSWORD, acceptedTerms: "2027-01" };
  const { token, user } = (await call("POST", "auth/register", null, form)).data;
  const answers = async () => (await User.findById(user.id).lean()).fitnessProfile;
  await call("POST", "questionnaire", token, { age: 30, medicalConditions: "asma", healthConsent: true });
  await visit("/cached", token);
  assert.equal((await answers()).medicalConditions, "asma");

  await call("POST", "auth/consents", token, { healthConsent: false });
  await until(async () => (await answers()).medicalConditions === "");
  await visit("/cached", token);
  assert.deepEqual(await answers(), { age: 30, medicalConditions: "", questionnaireCompleted: true });

  await call("POST", "questionnaire", token, { medicalConditions: "tos", healthConsent: true });
  await until(async () => (await visit("/fresh", token)) && (await answers()).medicalConditions === "tos");
});
