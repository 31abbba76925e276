// The newcomer's journey on the local page.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

import type { Locator, Page } from "playwright-core";

import { MARKUP, type Rig } from "./rig.js";

/** Follows a step's link, sends its form, and returns the reply as the viewer shows it. */
async function execute(page: Page, step: string, edit?: (form: Locator) => Promise<void>): Promise<string> {
  const link = page.locator("#steps").getByRole("link", { name: step, exact: true });
  const operation = page.locator(`#operations-${await link.getAttribute("data-operation")}`);
  await page.locator(".opblock-tag").first().waitFor();
  await link.click();
  await edit?.(operation.locator("textarea"));
  // The viewer goes on showing an earlier reply until the new one arrives, so that one is cleared first.
  const [send, reply] = [operation.getByRole("button", { name: "Execute" }), operation.locator(".live-responses-table .response")];
  await send.waitFor();
  if (await reply.count()) {
    await operation.getByRole("button", { name: "Clear" }).click();
    await reply.waitFor({ state: "detached" });
  }
  await send.click();
  return reply.innerText();
}

export async function reference({ visit, url, outbox, picture }: Rig): Promise<void> {
  const page = await visit({ width: 1100, height: 560 });
  // The profile is asked for twice. Its reply is held back, so that a test that reads the earlier one fails.
  await page.route("**/api/auth/profile", async (call) => {
    await setTimeout(300);
    await call.continue();
  });
  await page.goto(url);
  await page.getByText("No mail yet").waitFor();

  assert.match(await execute(page, "register"), /^201/);
  assert.match(await execute(page, "profile"), /^200[^]*john@example\.com/);
  assert.match(await execute(page, "register-with-code"), /^200/);
  await page.getByRole("button", { name: "Copy", exact: true }).click();
  await page.getByRole("button", { name: "Copied" }).waitFor();
  const code = await page.evaluate<string>("navigator.clipboard.readText()");
  const paste = async (form: Locator): Promise<void> => form.fill((await form.inputValue()).replace(/\d{6}/, code));
  assert.match(await execute(page, "verify-registration", paste), /^201/);
  assert.match(await execute(page, "profile"), /^200[^]*ana@example\.com/);
  assert.match(await execute(page, "login"), /^200/);
  await page.setViewportSize({ width: 375, height: 667 });
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 375);
  await page.setViewportSize({ width: 1100, height: 560 });

  // A step's link also works in a group that is collapsed, and the token outlasts a reload.
  await page.goto(url);
  await page.locator('.opblock-tag[data-tag="profile"]').click();
  assert.match(await execute(page, "profile"), /^200[^]*@example\.com/);

  await page.reload();
  await page.locator(".opblock").first().waitFor();
  await page.evaluate("scrollTo(0, 0)");
  await picture(page, "page");

  writeFileSync(join(outbox, "2999-01-01T00-00-00.000Z-0000.txt"), `To: ${MARKUP}\nSubject: ${MARKUP}\n\n${MARKUP}`);
  await page.locator("#mails article").nth(1).waitFor();
  assert.equal(await page.locator("#mails article pre").first().innerText(), MARKUP);
  assert.equal(await page.locator("#mails img").count(), 0);
  const [opened] = await Promise.all([page.waitForEvent("popup"), page.getByRole("link", { name: "Mi cuenta" }).click()]);
  await opened.getByRole("heading", { name: "Inicia sesión" }).waitFor();
}
