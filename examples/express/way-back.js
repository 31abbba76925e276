// Gives MongoDB what only fitaiid-auth has, so that the old login works again, and names whoever
// loses a way to sign in:
//
//   fitaiid-auth export | MONGODB_URI=… node way-back.js

const { createInterface } = require("node:readline");

const bcrypt = require("bcryptjs");
const mongoose = require("mongoose");
const { normalizeEmail } = require("validator");

// The old backend gave this password to every Google user, and anyone can read it in its source.
const PLACEHOLDER = "GoogleTemp123";

/**
 * @typedef {object} Exported One line of the export.
 * @property {string} id
 * @property {string} email
 * @property {string} provider
 * @property {string} [passwordHash]
 * @property {string} [importedHash]
 * @property {string} [importedAs]
 * @property {string} [googleId]
 * @property {Record<string, unknown>} fitnessProfile
 */

/**
 * The old login looks for the normalised address, and its Google routes for the address as given.
 * Where the two differ, only one of those ways in can work.
 * @param {Exported} account
 * @returns {{address: string, warning?: string}}
 */
function chooseAddress({ email, provider, passwordHash, importedHash, importedAs, googleId }) {
  const normalised = normalizeEmail(email) || email;
  const usesGoogle = Boolean(googleId) || provider === "google";
  const hasPassword = Boolean(passwordHash ?? importedHash);
  if (!usesGoogle) {
    // An imported address is already in the old backend's form. Normalising it again can change it.
    const address = importedAs === email ? email : normalised;
    return { address, warning: hasPassword ? undefined : "has no password, and must reset it" };
  }
  if (hasPassword && normalised !== email) return { address: email, warning: "keeps Google, and cannot use a password there" };
  // The old backend stored a password's account without Gmail's dots, and we do not know where they were.
  if (importedAs === email && normalised === email && email.endsWith("@gmail.com") && (hasPassword || provider === "local")) {
    const password = hasPassword ? "keeps the password" : "has no password, must reset it";
    return { address: email, warning: `${password}, and cannot use Google there if the Google address has dots` };
  }
  return { address: email };
}

/**
 * A Google user who has not signed in here still has the placeholder's hash, which must not go back.
 * @param {Exported} account
 * @returns {Promise<Exported>}
 */
async function withoutPlaceholder(account) {
  const hasIt = account.importedHash && (await bcrypt.compare(PLACEHOLDER, account.importedHash));
  return hasIt ? { ...account, provider: "google", importedHash: undefined } : account;
}

/**
 * False if MongoDB has no such user.
 * @param {import("mongoose").Collection} users
 * @param {Exported} account
 */
async function bringBack(users, account) {
  const _id = new mongoose.Types.ObjectId(account.id);
  let { address, warning } = chooseAddress(account);
  if (address !== account.email && (await users.findOne({ email: address, _id: { $ne: _id } }))) {
    warning = `cannot use a password there: ${address} is another user's`;
    address = account.email;
  }
  // Yahoo's `-suffix` is part of the name, unlike Gmail's dots or a `+tag`.
  const [before, after] = [account.email, address].map((it) => it.split("@")[0].split("+")[0].split("-").length);
  if (after < before) {
    warning = `cannot use a password there: the old login would look for ${address}, another mailbox`;
    address = account.email;
  }
  const answers = Object.entries(account.fitnessProfile).filter(([, answer]) => answer !== false);
  const fields = Object.fromEntries(answers.map(([question, answer]) => [`fitnessProfile.${question}`, answer]));
  // No password matches "!". One that has ended here must not come back there.
  const password = account.passwordHash ?? account.importedHash ?? "!";
  // The old backend ignores this field. `import` reads it, so that Google still works after a second move.
  const fitaiidAuth = { email: address, provider: account.provider, googleId: account.googleId ?? null };
  const { matchedCount } = await users.updateOne({ _id }, { $set: { ...fields, password, email: address, fitaiidAuth } });
  if (!matchedCount) warning = "has no user in MongoDB: run resync, and then this again";
  if (warning) console.log(`${account.email} ${warning}`);
  return matchedCount > 0;
}

/**
 * The backend cannot do this at start: the plain index that it made meanwhile has the same name.
 * @param {import("mongoose").Collection} users
 */
async function makeAddressesUnique(users) {
  const plain = (await users.indexes()).find(({ name, unique }) => name === "email_1" && !unique);
  if (plain) await users.dropIndex("email_1");
  await users.createIndex({ email: 1 }, { unique: true, background: true }).catch((/** @type {Error} */ error) => {
    throw new Error(`${error.message}\nRemove or rename one of the users who share that address, and run this again.`);
  });
}

async function main() {
  if (!process.env.MONGODB_URI) throw new Error("MONGODB_URI is not set");
  const connection = await mongoose.createConnection(process.env.MONGODB_URI).asPromise();
  try {
    const users = connection.collection("users");
    let count = 0;
    for await (const line of createInterface({ input: process.stdin })) {
      if (await bringBack(users, await withoutPlaceholder(JSON.parse(line)))) count++;
      else process.exitCode = 1;
    }
    console.log(`${count} users brought back`);
    await makeAddressesUnique(users);
  } finally {
    await connection.close();
  }
}

main().catch((/** @type {Error} */ error) => {
  console.error(error.message);
  process.exitCode = 1;
});
