// A seeded walk by two people through FitAiid's pages, in two tabs of one browser, while reads fail.

import assert from "node:assert/strict";

import type { Page } from "playwright-core";

import { SETTINGS } from "./consent.js";
import type { Rig } from "./rig.js";
import { goTo, site } from "./site.js";
import { contents, secondTab, until } from "./steps.js";

const STEPS = 60;

/** A tab starts over when the other one signs in or out. It has settled once it shows whoever is signed in. */
const HAS_SETTLED = `document.readyState === "complete" && !document.documentElement.hidden
  && sessionStorage["session:person"] === (JSON.parse(atob((localStorage.authToken ?? ".e30").split(".")[1].replaceAll("-", "+").replaceAll("_", "/"))).id ?? "")`;
const send = (tab: Page, values: object): Promise<unknown> =>
  tab.evaluate(`for (const [id, text] of Object.entries(${JSON.stringify(values)})) document.getElementById(id).value = text; document.forms[0].requestSubmit()`);

async function walk(rig: Rig, seed: number): Promise<void> {
  let state = seed;
  const pick = <T>(options: T[]): T => options[Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * options.length)];
  const people = ["kiwi", "yuca"].map((name) => name + "q".repeat(seed % 40)).map((mark) => ({ mark, email: `${mark}@example.com`, password: `Clave1${mark}`, token: "" }));
  for (const it of people) it.token = (await rig.call("register", { ...it, firstName: it.mark, lastName: it.mark, acceptedTerms: SETTINGS.TERMS_VERSION })).data.token;
  const first = await site(rig, { API_URL: rig.url });
  const [tabs, story] = [[first, await secondTab(first)], [] as string[]];

  let [failing, agreed, unasked] = ["", "", ""];
  await first.context().route("**/api/**", (call) => {
    const answer = /asma\w+/.exec(call.request().postData() ?? "")?.[0];
    if (answer && answer !== agreed) unasked = answer;
    return (call.request().url().endsWith(`/${failing}`) ? call.abort() : call.continue()).catch(() => undefined);
  });
  const signedIn = async () => {
    const token = await first.evaluate<string>(`localStorage.authToken ?? ""`);
    return people.find((it) => Buffer.from(token.split(".")[1] ?? "", "base64url").includes(it.email));
  };

  const actions: Record<string, (tab: Page, step: number) => Promise<unknown>> = {
    async signIn(tab) {
      const { email, password } = pick(people);
      await goTo(tab, "login");
      await send(tab, { email, password });
      await tab.waitForURL("**/home.html");
    },
    async answer(tab, step) {
      const [who, agrees] = [await signedIn(), pick([true, false])];
      if (!who) return;
      await rig.call("consents", { healthConsent: false }, who.token);
      await goTo(tab, "preguntas");
      await send(tab, { age: "30", medicalConditions: `asma${who.mark}${step}` });
      await tab.locator("dialog, #message:not(:empty)").first().waitFor();
      if (agrees && !failing) agreed = `asma${who.mark}${step}`;
      if (!failing) await tab.locator("dialog button").nth(agrees ? 0 : 1).click();
      await tab.locator("#message:not(:empty)").waitFor();
    },
    signOut: (tab) => tab.click(".logout-btn").then(() => tab.waitForURL("**/login.html")),
    home: (tab) => goTo(tab, "home"),
    async back(tab) {
      if (await tab.evaluate("navigation.canGoBack")) await Promise.all([tab.waitForEvent("load"), tab.evaluate("void setTimeout(() => history.back())")]);
    },
    reload: (tab) => tab.reload(),
  };

  for (let step = 0; step < STEPS; step++) {
    const [tab, name] = [pick(tabs), pick([...Object.keys(actions), "signIn", "answer", "back"])];
    failing = pick(["", "", "terms", "profile"]);
    story.push(`tab ${tabs.indexOf(tab)}: ${name} ${failing}`);
    const complaint = `seed ${seed}, after\n${story.join("\n")}`;
    await actions[name](tab, step).catch((error) => assert.fail(`${error}: ${complaint}`));
    await tab.waitForTimeout(150);
    for (const each of tabs) await until(() => each.evaluate(HAS_SETTLED), `a tab does not settle: ${complaint}`);
    assert.equal(unasked, "", `an answer was sent without consent: ${complaint}`);
    await until(async () => {
      const now = await signedIn();
      const held = (await Promise.all(tabs.map(contents))).join() + (await first.evaluate("JSON.stringify(localStorage)"));
      return people.every((it) => it === now || !held.includes(it.mark));
    }, `something of another person is left: ${complaint}`);
  }
  assert.ok(agreed, "nobody gave a consent");
}

export async function twoPeopleOnFitAiidsPagesAtRandom(rig: Rig): Promise<void> {
  await rig.restart(SETTINGS);
  for (const seed of (process.env.WALK_SEEDS ?? "1001").split(",")) await walk(rig, Number(seed));
}
