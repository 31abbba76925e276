// Drives the pages in headless Chromium, each journey against a server of its own. An argument names a
// folder for screenshots. CHROMIUM names the browser, if it is not `chromium` on the PATH, and JOURNEY
// a part of the names to run.

import { execFileSync } from "node:child_process";

import { chromium } from "playwright-core";

import * as account from "./account.js";
import * as consent from "./consent.js";
import * as lostPhone from "./lost-phone.js";
import * as manual from "./manual.js";
import * as mishaps from "./mishaps.js";
import * as people from "./people.js";
import * as proofs from "./proofs.js";
import { reference } from "./reference.js";
import { withRig } from "./rig.js";
import * as session from "./session.js";
import * as truth from "./truth.js";
import * as walk from "./walk.js";

const QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"];

const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
const browser = await chromium.launch({ executablePath, args: QUIET });
try {
  for (const [name, journey] of Object.entries({ reference, ...account, ...mishaps, ...people, ...truth, ...lostPhone, ...walk, ...manual, ...session, ...proofs, ...consent.journeys })) {
    if (!name.includes(process.env.JOURNEY ?? "")) continue;
    try {
      await withRig(browser, process.argv[2], journey, name in consent.journeys ? consent.SETTINGS : {});
      console.log(`ok ${name}`);
    } catch (error) {
      console.log(`FAILED ${name}:`, error);
      process.exitCode = 1;
    }
  }
} finally {
  await browser.close();
}
