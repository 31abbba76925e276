// Writes tests/fixtures/mongo/: made-up users as FitAiid's old backend stored them, in the forms
// that MongoDB's tools export. tests/api/imported.rs has what each of them types.

import { mkdirSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";

import { hashSync } from "bcryptjs";
import { type Document, Double, EJSON, Long, ObjectId, serialize } from "bson";

const FOLDER = "tests/fixtures/mongo";
const PLACEHOLDER = "GoogleTemp123";
let serial = 0;

function user(email: string, typed: string, more: Document = {}): Document {
  return {
    _id: new ObjectId(`6994000000000000000000${String(++serial).padStart(2, "0")}`),
    firstName: "Test",
    lastName: "User",
    email,
    password: hashSync(typed.replaceAll("<", "&lt;"), 4),
    role: "customer",
    phone: "",
    isEmailVerified: true,
    isActive: true,
    createdAt: new Date("2026-02-17T15:04:05.120Z"),
    ...more,
  };
}

const users = [
  user("full@example.com", "Rio-verde-31", {
    lastName: "Peña",
    phone: "3105550142",
    avatarUrl: `data:image/png;base64,${"A".repeat(200)}`,
    fitnessStats: { workoutHistory: [{ date: new Date(0), name: "Pierna" }] },
    totalOrders: Long.fromNumber(7),
    totalSpent: new Double(2_000_000.5),
    loyaltyPoints: new Double(120),
    lastLogin: new Date("2026-02-28T15:04:05Z"),
    fitnessProfile: {
      gender: "hombre",
      age: new Double(29),
      height: 163,
      weight: 58.5,
      fitnessLevel: null,
      medicalConditions: "tensión &lt; 120",
      sessionDuration: "+1 hr",
      questionnaireCompleted: true,
      questionnaireCompletedAt: new Date(0),
    },
  }),
  user("angle@example.com", "Mar<Cielo-32"),
  user("long@example.com", `Zq7${"ñ".repeat(40)}`),
  user("accents@example.com", "Cigu\u0308en\u0303a7"),
  user("weak@example.com", "abc", { password: hashSync("abc", 4).replace("$2b$", "$2a$") }),
  user("testuser@gmail.com", "Gmail-clave-33"),
  user("test@yahoo.com", "Yahoo-clave-34"),
  user("test@hotmail.es", "Hotmail-clave-35"),
  user("test@yandex.ru", "Yandex-clave-36"),
  user("josé@example.com", "Tilde-clave-37"),
  user("google@example.org", PLACEHOLDER, { lastName: "Google" }),
  user("both.forms@gmail.com", PLACEHOLDER, { firstName: "Google" }),
  user("bothforms@gmail.com", "Ambas-clave-38"),
  user("admin@example.org", "Admin-clave-39", { role: "admin" }),
  user("messy@example.com", "Lio-clave-40", {
    firstName: "&lt;3",
    lastName: "O'Neil",
    phone: "+57 310",
    isActive: false,
    isEmailVerified: false,
    createdAt: null,
    fitnessProfile: { age: 7, trainingLocation: "casa" },
  }),
];

const lines = (relaxed: boolean): string => users.map((it) => `${EJSON.stringify(it, { relaxed })}\n`).join("");
const dump = Buffer.concat(users.map((it) => serialize(it)));
const files = {
  "relaxed.jsonl": lines(true),
  "canonical.jsonl": lines(false),
  "compass.json": EJSON.stringify(users, undefined, 2),
  "powershell.json": Buffer.from(`\ufeff${lines(true).replaceAll("\n", "\r\n")}`, "utf16le"),
  "users.bson": dump,
  "users.bson.gz": gzipSync(dump),
};
mkdirSync(FOLDER, { recursive: true });
for (const [name, content] of Object.entries(files)) {
  writeFileSync(`${FOLDER}/${name}`, content);
}
