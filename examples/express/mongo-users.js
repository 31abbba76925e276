// Keeps MongoDB's users equal to fitaiid-auth's accounts.
//
// What is known of each account goes into the collection `accounts` first, in one atomic write that
// refuses stale news. The user is then brought into line with that, until it has stopped changing.

const { isDeepStrictEqual } = require("node:util");

const { SIGNED_OUT, relay } = require("./fitaiid-auth.js");

/** @typedef {import("./fitaiid-auth.js").Account} Account */

/**
 * @typedef {object} Known
 * @property {string} _id
 * @property {Record<string, unknown> | null} account `null` once it is deleted, for good.
 * @property {Date} [timestamp] The latest event's.
 * @property {Date} [heardAt] When that event came, by this machine's clock.
 * @property {boolean} [hadConditions] The service has had a `medicalConditions` answer.
 */

const FIELDS = ["email", "firstName", "lastName", "phone", "role", "isActive", "isEmailVerified", "createdAt"];
const MEDICAL = "fitnessProfile.medicalConditions";
const DUPLICATE_KEY = 11000;
const LAST_LOGIN_PRECISION_MS = 5 * 60_000;

/** @param {Record<string, unknown>} account */
const pick = (account) => ({
  ...Object.fromEntries(FIELDS.map((field) => [field, account[field] ?? ""])),
  // Whoever has withdrawn her health consent has no medical answer here either.
  ...(account.healthConsent === false && { hasWithdrawn: true }),
});

/** @param {string} field */
const unset = (field) => ({ [field]: { $exists: false } });

/** @param {unknown} value */
const plain = (value) => (value instanceof Date ? value.toISOString() : (value ?? ""));

/**
 * @param {import("mongoose").Model<Record<string, unknown>>} User
 * @param {{orders: "keep" | "erase"}} choice What happens to a deleted person's orders, which hold a
 *   name, a phone and an address, but which you may have to keep for your accounts.
 */
function mongoUsers(User, { orders }) {
  if (orders !== "keep" && orders !== "erase") throw new Error('orders must be "keep" or "erase"');
  const owned = { workoutprogresses: "user", pushsubscriptions: "userId", ...(orders === "erase" && { orders: "user" }) };
  /** @type {import("mongoose").Collection<Known>} */
  const accounts = User.db.collection("accounts");

  /**
   * Does nothing where the account is known and fails `condition`.
   * @param {string} id
   * @param {object} condition
   * @param {Partial<Known>} news
   */
  async function note(id, condition, news) {
    const write = (/** @type {boolean} */ upsert) => accounts.updateOne({ _id: id, ...condition }, { $set: news }, { upsert });
    await write(true).catch((/** @type {{code?: number}} */ error) => (error.code === DUPLICATE_KEY ? write(false) : Promise.reject(error)));
  }

  /** @param {string} id */
  async function erase(id) {
    const owner = new User.base.Types.ObjectId(id);
    await User.deleteOne({ _id: owner });
    for (const [name, field] of Object.entries(owned)) await User.db.collection(name).deleteMany({ [field]: owner });
  }

  /**
   * @param {string} id
   * @param {Record<string, unknown>} account
   */
  async function write(id, { hasWithdrawn, ...fields }) {
    const account = hasWithdrawn ? { ...fields, [MEDICAL]: "" } : fields;
    const how = { upsert: true, timestamps: false, overwriteImmutable: true };
    await User.updateOne({ _id: id }, { $set: account }, how).catch(async (/** @type {{code?: number}} */ error) => {
      // Another request has just made it. A unique index on `email` fails here again, and is reported.
      if (error.code !== DUPLICATE_KEY) throw error;
      await User.updateOne({ _id: id }, { $set: account }, how);
    });
  }

  /** @param {string} id */
  async function settle(id) {
    for (let applied; ; ) {
      const account = (await accounts.findOne({ _id: id }))?.account;
      if (isDeepStrictEqual(account, applied)) return;
      await (account ? write(id, account) : erase(id));
      applied = account;
    }
  }

  /**
   * Takes an event, unless a later one has come.
   * @param {{type: string, timestamp: string, data: {id: string}}} event
   */
  async function apply({ type, timestamp, data }) {
    if (!["user.created", "user.updated", "user.deleted"].includes(type)) return;
    const news = { account: type === "user.deleted" ? null : pick(data), timestamp: new Date(timestamp), heardAt: new Date() };
    if (!news.account) Object.assign(news, { hadConditions: false });
    await note(data.id, { $or: [unset("timestamp"), { timestamp: { $lte: news.timestamp } }] }, news);
    await settle(data.id);
  }

  /**
   * Takes what the service answered, unless an event has come since it was asked. It revives nobody.
   * @param {Account} account
   * @param {Date} askedAt
   */
  async function offer(account, askedAt) {
    const isNews = { account: { $ne: null }, $or: [unset("heardAt"), { heardAt: { $lt: askedAt } }] };
    await note(account.id, isNews, { account: pick(account) });
    await settle(account.id);
  }

  /**
   * An answer that the service lacks stays, unless it is the one that a person can erase there, and did.
   * @param {Account} account
   * @param {Known | null} known
   */
  function answersOf({ fitnessProfile }, known) {
    const given = Object.entries(fitnessProfile).filter(([, answer]) => answer !== false);
    const erased = known?.hadConditions && !fitnessProfile.medicalConditions ? [["medicalConditions", ""]] : [];
    return [...given, ...erased].map(([question, answer]) => /** @type {const} */ ([`fitnessProfile.${question}`, answer]));
  }

  /**
   * @param {Account} account
   * @param {Date} askedAt
   */
  async function load(account, askedAt) {
    const { id } = account;
    const [known, stored] = await Promise.all([accounts.findOne({ _id: id }), User.findById(id)]);
    const differs = (/** @type {readonly [string, unknown]} */ [path, value]) => plain(stored?.get(path)) !== value;
    const answers = answersOf(account, known).filter(differs);
    const hadConditions = Boolean(account.fitnessProfile.medicalConditions);
    const { hasWithdrawn, ...fields } = pick(account);
    const isCurrent = known?.account && known.account.hasWithdrawn === hasWithdrawn && !Object.entries(fields).some(differs);
    if (isCurrent && !answers.length && hadConditions === Boolean(known.hadConditions)) return stored;

    await offer(account, askedAt);
    // A cached account may be older than a withdrawal, and one may also arrive during this write.
    const mayKeep = !(await accounts.findOne({ _id: id }))?.account?.hasWithdrawn;
    const allowed = answers.filter(([path]) => mayKeep || path !== MEDICAL);
    if (allowed.length) await User.updateOne({ _id: id }, { $set: Object.fromEntries(allowed) }).then(() => settle(id));
    await accounts.updateOne({ _id: id, account: { $ne: null } }, { $set: { hadConditions } });
    return User.findById(id);
  }

  /**
   * Logins no longer pass through this backend, so the admin's "Último acceso" follows requests instead.
   * @param {import("mongoose").Document} user
   */
  async function noteActivity(user) {
    const isRecent = Date.now() - Number(user.get("lastLogin") ?? 0) < LAST_LOGIN_PRECISION_MS;
    if (!isRecent) await User.updateOne({ _id: user._id }, { $set: { lastLogin: new Date() } }, { timestamps: false });
  }

  /**
   * After `requireAccount`: puts the account's user, made or refreshed, in `req.user`.
   * @type {import("express").RequestHandler}
   */
  const loadUser = (req, res, next) => {
    const { account, accountAskedAt } = /** @type {{account?: Account, accountAskedAt: Date}} */ (/** @type {unknown} */ (req));
    if (!account) return req.method === "OPTIONS" ? next() : relay(res, SIGNED_OUT);
    load(account, accountAskedAt).then(async (user) => {
      if (!user) return relay(res, SIGNED_OUT);
      await noteActivity(user);
      Object.assign(req, { user });
      next();
    }).catch(next);
  };

  /** @param {string} id */
  const forget = (id) => apply({ type: "user.deleted", timestamp: new Date().toISOString(), data: { id } });

  /** After a `resync`: the users whom the service does not know. */
  async function* unknown() {
    for await (const user of User.find({}, "email").cursor()) {
      if (!(await accounts.findOne({ _id: user.id }))) yield user;
    }
  }

  return { apply, forget, loadUser, offer, unknown };
}

module.exports = { mongoUsers };
