// Receives fitaiid-auth's webhooks. Mount it before any body parser: the signature is of the raw bytes.

const express = require("express");
const { Webhook } = require("standardwebhooks");

/** @typedef {ReturnType<typeof import("./mongo-users.js").mongoUsers>} Users */

/**
 * @param {string} secret The service's WEBHOOK_SECRET.
 * @param {Users} users
 * @returns {import("express").RequestHandler[]}
 */
function accountEvents(secret, users) {
  if (!/^(whsec_)?[A-Za-z0-9+/]{32,}={0,2}$/.test(secret?.trim() ?? "")) {
    throw new Error("WEBHOOK_SECRET must be set to the value of the stack's WebhookSecretArn");
  }
  const webhook = new Webhook(secret.trim());

  /** @type {import("express").RequestHandler} */
  const receive = (req, res, next) => {
    let event;
    try {
      if (!Buffer.isBuffer(req.body)) throw new Error("there is no raw body; mount this before express.json()");
      event = webhook.verify(req.body, /** @type {Record<string, string>} */ (req.headers));
    } catch (error) {
      console.error(`refused an account event: ${/** @type {Error} */ (error).message}`);
      res.sendStatus(401);
      return;
    }
    // Only a 2xx ends the service's retries, so it waits for the writes.
    users.apply(/** @type {Parameters<Users["apply"]>[0]} */ (event)).then(() => res.sendStatus(204), next);
  };
  return [express.raw({ type: () => true }), receive];
}

module.exports = { accountEvents };
