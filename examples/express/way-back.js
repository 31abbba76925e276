// Gives MongoDB what only fitaiid-auth has, so that the old login works again for everyone:
//
//   fitaiid-auth export | MONGODB_URI=… node way-back.js

const { createInterface } = require("node:readline");

const mongoose = require("mongoose");
const { normalizeEmail } = require("validator");

async function main() {
  const connection = await mongoose.createConnection(process.env.MONGODB_URI ?? "").asPromise();
  const users = connection.collection("users");
  let count = 0;
  for await (const line of createInterface({ input: process.stdin })) {
    const { id, email, passwordHash, importedHash, googleId, fitnessProfile } = JSON.parse(line);
    const _id = new mongoose.Types.ObjectId(String(id));
    const answers = Object.entries(fitnessProfile).filter(([, answer]) => answer !== false);
    const fresh = Object.fromEntries(answers.map(([question, answer]) => [`fitnessProfile.${question}`, answer]));
    // A password that has ended here must not come back there.
    const password = passwordHash ?? importedHash ?? "!";
    // The old login looks for the rewritten address, and its Google routes for the given one.
    const rewritten = (!googleId && normalizeEmail(email)) || email;
    const taken = await users.findOne({ email: rewritten, _id: { $ne: _id } });
    const { matchedCount } = await users.updateOne({ _id }, { $set: { ...fresh, password, email: taken ? email : rewritten } });
    if (taken) console.log(`${email} cannot use a password there: ${rewritten} is another user's`);
    if (matchedCount) count++;
    else console.log(`${email} has no user in MongoDB: run resync, and then this again`);
  }
  console.log(`${count} users brought back`);
  await connection.close();
}

main();
