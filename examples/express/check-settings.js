// Checks the backend's settings before the cut-over, while a mistake costs no downtime. Run it where
// the backend's variables are set, in a terminal that has the stack's settings too.

const { execFileSync } = require("node:child_process");

const { accountEvents } = require("./account-events.js");
const { requireAccount } = require("./fitaiid-auth.js");

const { AUTH_URL = "", AUTH_API_KEY, WEBHOOK_SECRET = "", WEBHOOK_SECRET_ARN } = process.env;

async function checkService() {
  requireAccount({ url: AUTH_URL });
  const reply = await fetch(`${AUTH_URL.replace(/\/+$/, "")}/api/auth/profile`, {
    headers: AUTH_API_KEY ? { "X-Api-Key": AUTH_API_KEY } : {},
    redirect: "error",
    signal: AbortSignal.timeout(10_000),
  }).catch(() => undefined);
  const { code } = /** @type {{code?: string}} */ ((await reply?.json().catch(() => undefined)) ?? {});
  if (code === "INVALID_API_KEY") throw new Error("AUTH_API_KEY must be set to the backends' key");
  // Only this service refuses a call without a token in these words.
  if (code !== "INVALID_TOKEN") throw new Error("AUTH_URL does not lead to the service; compare it with the stack's ApiUrl");
}

async function checkSecret() {
  accountEvents(WEBHOOK_SECRET, /** @type {import("./account-events.js").Users} */ ({}));
  if (!WEBHOOK_SECRET_ARN) return;
  const command = ["secretsmanager", "get-secret-value", "--secret-id", WEBHOOK_SECRET_ARN, "--query", "SecretString", "--output", "text"];
  const bare = (/** @type {string} */ secret) => secret.trim().replace(/^whsec_/, "");
  if (bare(execFileSync("aws", command, { encoding: "utf8", stdio: "pipe" })) !== bare(WEBHOOK_SECRET)) {
    throw new Error("WEBHOOK_SECRET is not this stack's secret; copy it again");
  }
}

Promise.allSettled([checkService(), checkSecret()]).then((results) => {
  const problems = results.flatMap((result) => (result.status === "rejected" ? [result.reason.message] : []));
  const formOnly = "AUTH_URL is good. Of WEBHOOK_SECRET only the form was checked: load stack-env.sh to compare it with the stack's.";
  console.log(problems.join("\n") || (WEBHOOK_SECRET_ARN ? "The settings are good." : formOnly));
  process.exitCode = problems.length ? 1 : 0;
});
