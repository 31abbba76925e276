// After a `resync`, lists MongoDB's users whom fitaiid-auth does not know. With the argument `erase`,
// it removes them. Run it from the backend's src/fitaiid, where the backend's variables are set.

const { join } = require("node:path");

const mongoose = require("mongoose");

async function main() {
  const missing = ["MONGODB_URI", "AUTH_URL"].filter((name) => !process.env[name]);
  if (missing.length) throw new Error(`Set ${missing.join(" and ")} as the backend has it, and run this again.`);
  const [action] = process.argv.slice(2);
  if (action && action !== "erase") throw new Error("The only argument is erase.");

  /** @type {{users: import("./account-events.js").Users}} */
  const { users } = require(join(__dirname, "../middleware/auth.js"));
  await mongoose.connect(process.env.MONGODB_URI ?? "");
  try {
    for await (const { id, email } of users.unknown()) {
      console.log(id, email);
      if (action) await users.forget(id);
    }
  } finally {
    await mongoose.disconnect();
  }
}

main().catch((/** @type {Error} */ error) => {
  console.error(error.message);
  process.exitCode = 1;
});
