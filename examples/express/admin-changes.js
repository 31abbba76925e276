// The admin's three changes go to fitaiid-auth first, which decides who may make them. MongoDB follows
// at once, so that the page's next list is true. The admin's reads stay where they are.

const express = require("express");

const { askService, relay } = require("./fitaiid-auth.js");

/**
 * Mount it at the root, after the body parser and before the routes that it replaces.
 * @param {import("./fitaiid-auth.js").Options} options
 * @param {import("./account-events.js").Users} users
 */
function adminChanges(options, users) {
  /**
   * @param {string} what
   * @returns {import("express").RequestHandler<{id: string}>}
   */
  const forward = (what) =>
    (req, res, next) => {
      const [id, askedAt] = [req.params.id.toLowerCase(), new Date()];
      const init = { method: req.method, body: JSON.stringify(req.body ?? {}) };
      // The service mails a notice before it answers.
      askService({ timeoutMs: 10_000, ...options }, req, `/api/admin/users/${encodeURIComponent(id)}${what}`, init)
        .then(async (answer) => {
          const { data } = answer.body;
          if (answer.status === 200) await (data ? users.offer(data, askedAt) : users.forget(id));
          relay(res, answer);
        })
        .catch(next);
    };
  return express
    .Router()
    .patch("/api/admin/users/:id/status", forward("/status"))
    .patch("/api/admin/users/:id/role", forward("/role"))
    .delete("/api/admin/users/:id", forward(""));
}

module.exports = { adminChanges };
