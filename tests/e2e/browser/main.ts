// Drives the pages in headless Chromium, each journey against a server of its own. An argument names a
// folder for screenshots. JOURNEY is a pattern of the names to run.

import * as account from "./account.js";
import * as consent from "./consent.js";
import * as failures from "./failures.js";
import * as lostPhone from "./lost-phone.js";
import * as manual from "./manual.js";
import * as mishaps from "./mishaps.js";
import * as oldBrowsers from "./old-browsers.js";
import * as people from "./people.js";
import * as proofs from "./proofs.js";
import { reference } from "./reference.js";
import { type Rig, launch, withRig } from "./rig.js";
import * as session from "./session.js";
import * as sharedBrowser from "./shared-browser.js";
import * as signUp from "./sign-up.js";
import * as siteWalk from "./site-walk.js";
import * as team from "./team.js";
import * as truth from "./truth.js";
import * as walk from "./walk.js";

const browser = await launch();
// Playwright turns off the cache in which a browser keeps whole pages for its back button.
const keepingPages = await launch(["--disable-back-forward-cache"]);
const groups = [
  account, mishaps, people, truth, failures, lostPhone, walk, manual, signUp, oldBrowsers, team,
  session, sharedBrowser, siteWalk, proofs, consent.journeys,
];
const journeys: Record<string, (rig: Rig) => Promise<void>> = Object.assign({ reference }, ...groups);
// A call that a failed journey left running must not end the others.
process.on("unhandledRejection", (error) => {
  console.log("FAILED in the background:", error);
  process.exitCode = 1;
});
try {
  for (const [name, journey] of Object.entries(journeys)) {
    if (!new RegExp(process.env.JOURNEY ?? "").test(name)) continue;
    try {
      await withRig(name.endsWith("KeptThePage") ? keepingPages : browser, process.argv[2], journey, name in consent.journeys ? consent.SETTINGS : {});
      console.log(`ok ${name}`);
    } catch (error) {
      console.log(`FAILED ${name}:`, error);
      process.exitCode = 1;
    }
  }
} finally {
  await Promise.all([browser.close(), keepingPages.close()]);
}
