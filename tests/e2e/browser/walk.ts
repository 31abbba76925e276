// A seeded walk of random actions by two people in two tabs of one browser. WALK_SEEDS lists other seeds.

import assert from "node:assert/strict";

import { TOTP } from "otpauth";
import type { Page } from "playwright-core";

import type { Rig } from "./rig.js";
import { contents, open, returnTo, secondTab } from "./steps.js";

const STEPS = 120;

/** Every text of a person's has her mark, so it can be found anywhere. */
const person = (mark: string) => ({ mark, firstName: `${mark}a`, lastName: `${mark}z`, email: `${mark}@example.com`, password: `Clave1${mark}`, codes: [] as string[] });
type Person = ReturnType<typeof person>;

/** Actions do not wait for the page: one that finds its button gone is a person's slip. */
const press = (tab: Page, selector: string): Promise<unknown> =>
  tab.evaluate(`[...document.querySelectorAll(${JSON.stringify(selector)})].find((it) => it.checkVisibility())?.click()`);
const typeInto = (tab: Page, selector: string, text: string): Promise<unknown> =>
  tab.evaluate(`for (const it of document.querySelectorAll(${JSON.stringify(selector)})) if (!it.readOnly) it.value = ${JSON.stringify(text)}`);

async function walk(rig: Rig, seed: number): Promise<void> {
  let state = seed;
  const pick = <T>(options: T[]): T => options[Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * options.length)];
  const people = ["kiwi", "yuca"].map((mark) => person(mark + "q".repeat(seed % 40)));
  for (const it of people) await rig.call("register", it);
  const first = await open(rig);
  const [url, tabs] = [first.url(), [first, await secondTab(first)]];
  const story: string[] = [];

  // The next reply is delivered, lost, or held until `release`.
  let fate = "";
  const held: (() => void)[] = [];
  const release = (): void => held.splice(0).forEach((deliver) => deliver());
  await first.context().route("**/api/auth/**", async (call) => {
    const own = fate;
    fate = "";
    try {
      const response = await call.fetch();
      if (own === "slow") await new Promise<void>((deliver) => held.push(deliver));
      await (own === "lost" ? call.abort() : call.fulfill({ response }));
    } catch {
      // Its tab has left the page.
    }
  });

  const storedToken = (): Promise<string> => first.evaluate(`localStorage.authToken ?? ""`);
  const ownerOf = (token: string): Person | undefined => people.find((it) => Buffer.from(token.split(".")[1] ?? "", "base64url").includes(it.email));
  /** Tabs hear of each other a moment later, so a check is repeated until it holds. */
  const eventually = async (complaint: () => Promise<string>): Promise<void> => {
    for (let tries = 0, wrong; (wrong = await complaint()); tries++) {
      assert.ok(tries < 400, `seed ${seed}: ${wrong} after\n${story.join("\n")}`);
      await first.waitForTimeout(50);
    }
  };

  const actions: Record<string, (tab: Page, who: Person, token: string) => Promise<unknown>> = {
    async signIn(tab, who) {
      await press(tab, '#resetting a[href="#"]');
      await tab.waitForTimeout(20);
      // In one step, and only into a form that she can see: someone's earlier sign-in may end at any moment.
      const typed = { email: who.email, password: who.password, otp: who.codes.pop() ?? "" };
      await tab.evaluate(`if (document.querySelector("#sign-in")?.checkVisibility()) {
        for (const [name, text] of Object.entries(${JSON.stringify(typed)})) document.querySelector("#sign-in-" + name).value = text;
        document.querySelector("#sign-in").requestSubmit();
      }`);
      await tab.waitForTimeout(250);
    },
    signOut: (tab) => press(tab, "#sign-out button").then(() => press(tab, "#leave-anyway")),
    // In this tab's page, whoever is signed in by now: only what the page shows tells her that it is hers.
    type: (tab, who) => tab.evaluate(`if (!localStorage.authToken || document.querySelector("#greeting")?.textContent.includes("${who.mark}"))
      for (const it of document.querySelectorAll("input[id]:not([readonly], [type=tel], #sign-in *)")) it.value = "${who.mark}typed"`),
    save: (tab) => press(tab, "#profile button"),
    openReset: (tab) => tab.evaluate(`location.hash = location.hash ? "" : "#restablecer"`),
    reload: (tab) => tab.reload(),
    async leaveAndGoBack(tab, who) {
      await tab.goto(url.replace("cuenta", "api/health"));
      await actions[pick(["signOut", "signIn"])](tabs[1 - tabs.indexOf(tab)], who, "");
      await tab.goBack();
    },
    async verify(tab, _, token) {
      if (!(await rig.call("send-verification", {}, token)).code) await typeInto(tab, "#verify-email-code", rig.lastCode());
      await tab.evaluate(`document.querySelector("#verify-email")?.requestSubmit()`);
    },
    async turnOnElsewhere(_, who, token) {
      const { data } = await rig.call("two-step/setup", who, token);
      if (data) who.codes = (await rig.call("two-step/enable", { otp: new TOTP({ secret: data.secret }).generate() }, token)).data?.recoveryCodes ?? [];
    },
    async turnOff(tab, who) {
      await typeInto(tab, "#disable-password", who.password);
      await tab.evaluate(`document.querySelector("#disable")?.requestSubmit()`);
    },
  };

  for (let step = 0; step < STEPS; step++) {
    const [tab, token, anyone] = [pick(tabs), await storedToken(), pick(people)];
    const who = ownerOf(token) ?? anyone;
    const name = pick(token ? [...Object.keys(actions).slice(1), "type", "signOut"] : ["signIn", "signIn", "type", "openReset"]);
    fate = pick(["", "", "", "slow", "lost"]);
    story.push(`${who.mark} in tab ${tabs.indexOf(tab)}: ${name} ${fate}`);
    await returnTo(tab);
    await actions[name](tab, who, token);

    await eventually(async () => {
      const now = ownerOf(await storedToken());
      const others = now ? people.filter((it) => it !== now).map((it) => it.mark) : people.map((it) => it.lastName);
      const pages = (await Promise.all(tabs.map(contents))).join();
      const found = others.find((text) => pages.includes(text));
      return found ? `…${pages.slice(pages.indexOf(found) - 40, pages.indexOf(found) + 40)}… is in a page` : "";
    });
    if (pick([true, false, false])) {
      fate = "";
      await eventually(async () => {
        release();
        const { user } = await rig.call("profile", undefined, await storedToken());
        const truth = user ? `${user.isEmailVerified ? "Verificado" : "Sin verificar"},${user.twoStepEnabled ? "Activada" : "Desactivada"}` : ",";
        for (const it of tabs) {
          const shown = await it.evaluate(`["#email-badge", "#step-badge"].map((it) => document.querySelector(it)?.textContent).join()`);
          // She would look at it, which is when it asks again.
          if (shown !== truth) return returnTo(it).then(() => it.waitForTimeout(300)).then(() => `${shown} is shown, not ${truth}`);
        }
        return "";
      });
    }
  }
  release();
  assert.ok(people.every(({ mark }) => story.some((line) => line.startsWith(mark) && line.includes("signOut"))), "both people came and went");
}

export async function twoPeopleInTwoTabsAtRandom(rig: Rig): Promise<void> {
  for (const seed of (process.env.WALK_SEEDS ?? "1001").split(",")) await walk(rig, Number(seed));
}
