// Makes FitAiid's pages follow their session in fitaiid-auth. Load it on each, right after config.js.

(() => {
  const KEPT = ["token", "authToken", "userId", "userEmail", "user", "userAvatar", "fitnessProfile"];
  const KEPT_FOR_ADMIN = ["fitaiid_token", "fitaiid_admin"];
  const plainFetch = window.fetch.bind(window);

  // A login stores both names, a sign-up only `authToken`, and the admin's page its own.
  const currentToken = () => localStorage.getItem("authToken") ?? localStorage.getItem("token") ?? sessionStorage.getItem("fitaiid_token");

  function forgetSession() {
    for (const key of KEPT) localStorage.removeItem(key);
    for (const key of KEPT_FOR_ADMIN) sessionStorage.removeItem(key);
  }

  /**
   * The service's paths go to `CONFIG.AUTH_URL`. Without it, a proxy at `API_URL` must split them off.
   * @param {string} path
   */
  const urlOf = (path) => ((/^\/api\/(auth\/|questionnaire)/.test(path) && CONFIG.AUTH_URL) || CONFIG.API_URL) + path;

  /**
   * @param {Response} reply
   * @returns {Promise<{code?: string, message?: string}>}
   */
  const refusalOf = async (reply) => (reply.ok ? {} : reply.clone().json().catch(() => ({})));

  /**
   * @param {RequestInit | undefined} init With a JSON body.
   * @param {object} fields
   */
  const adding = (init, fields) => ({ ...init, body: JSON.stringify({ ...JSON.parse(String(init?.body)), ...fields }) });

  /**
   * The login page has no field for the second step. `null` if the person gives up.
   * @param {string} message
   * @returns {Promise<string | null>}
   */
  function askForCode(message) {
    /**
     * @template {keyof HTMLElementTagNameMap} Tag
     * @param {Tag} tag
     * @param {object} properties
     * @param {string} style
     */
    const make = (tag, properties, style) => Object.assign(document.createElement(tag), properties, { style });
    const control = "box-sizing:border-box;width:100%;padding:12px;border:1px solid #6b6b6b;border-radius:8px;font:inherit;";
    const dialog = make("dialog", { ariaLabel: "Verificación en dos pasos" },
      "margin:auto;width:min(24rem,90vw);padding:24px;border:1px solid #333;border-radius:14px;background:#131313;color:#fff;box-shadow:0 0 0 100vmax #000b");
    const form = make("form", { method: "dialog" }, "display:grid;gap:14px");
    const input = make("input", { id: "fitaiid-otp", required: true, autocomplete: "one-time-code", spellcheck: false }, `${control}background:#080808;color:#fff`);
    const cancel = make("button", { type: "button", textContent: "Cancelar", onclick: () => dialog.close() }, `${control}background:none;color:#fff;cursor:pointer`);
    const enter = make("button", { value: "code", textContent: "Entrar" }, `${control}border:0;background:#ff5a22;color:#000;font-weight:700;cursor:pointer`);
    form.append(make("label", { htmlFor: input.id, textContent: message }, "line-height:1.5"), input, enter, cancel);
    document.body.appendChild(dialog).append(form);
    dialog.showModal();
    return new Promise((done) => dialog.addEventListener("close", () => {
      dialog.remove();
      done(dialog.returnValue ? input.value : null);
    }));
  }

  /**
   * @param {string} path
   * @param {RequestInit} [init]
   */
  async function send(path, init) {
    if (window.turnstile && /\/(register|register-with-code|resend-verification|forgot-password)$/.test(path)) {
      const captchaToken = window.turnstile.getResponse();
      // A token works once.
      return plainFetch(urlOf(path), adding(init, { captchaToken })).finally(() => window.turnstile?.reset());
    }
    let reply = await plainFetch(urlOf(path), init);
    while (/^\/api\/auth\/(login|google)$/.test(path)) {
      const { code, message = "" } = await refusalOf(reply);
      // A second click finds the question open already.
      const asks = (code === "TWO_STEP_REQUIRED" || code === "INVALID_OTP") && !document.getElementById("fitaiid-otp");
      const otp = asks ? await askForCode(message) : null;
      if (otp === null) break;
      reply = await plainFetch(urlOf(path), adding(init, { otp }));
    }
    return reply;
  }

  window.fetch = async (input, init) => {
    if (typeof input !== "string" || !input.startsWith(`${CONFIG.API_URL}/`)) return plainFetch(input, init);
    const reply = await send(input.slice(CONFIG.API_URL.length), init);
    const { code } = await refusalOf(reply);
    // A wrong password is a 401 too, so only the code says that a token has ended.
    if (code === "INVALID_TOKEN" && new Headers(init?.headers).has("Authorization")) {
      forgetSession();
      location.replace("login.html");
      // The page would otherwise show the refusal as no workouts.
      return new Promise(() => undefined);
    }
    return reply;
  };

  // The page's own handler, which runs after this one, forgets the token and leaves.
  addEventListener("click", ({ target }) => {
    const token = currentToken();
    if (!token || !(target instanceof Element && target.closest(".logout-btn, .btn-logout"))) return;
    const request = { method: "POST", keepalive: true, headers: { Authorization: `Bearer ${token}` } };
    plainFetch(urlOf("/api/auth/logout"), request).catch(console.error);
    forgetSession();
  }, true);
})();
