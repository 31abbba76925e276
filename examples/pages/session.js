// Makes FitAiid's pages follow their session in fitaiid-auth. Load it on each, right after config.js.

(() => {
  const KEPT = ["token", "authToken", "userId", "userEmail", "user", "userAvatar", "fitnessProfile"];
  const KEPT_FOR_ADMIN = ["fitaiid_token", "fitaiid_admin"];
  const plainFetch = window.fetch.bind(window);

  const currentToken = () => localStorage.getItem("token") ?? sessionStorage.getItem("fitaiid_token");

  function forgetSession() {
    for (const key of KEPT) localStorage.removeItem(key);
    for (const key of KEPT_FOR_ADMIN) sessionStorage.removeItem(key);
  }

  /**
   * With `CONFIG.AUTH_URL` the service's paths skip the proxy, so that it sees each visitor's address.
   * @param {string} path
   */
  const urlOf = (path) => ((/^\/api\/(auth\/|questionnaire)/.test(path) && CONFIG.AUTH_URL) || CONFIG.API_URL) + path;

  /**
   * @param {Response} reply
   * @returns {Promise<{code?: string, message?: string}>}
   */
  const refusalOf = async (reply) => (reply.ok ? {} : reply.clone().json().catch(() => ({})));

  window.fetch = async (input, init) => {
    if (typeof input !== "string" || !input.startsWith(`${CONFIG.API_URL}/`)) return plainFetch(input, init);
    const path = input.slice(CONFIG.API_URL.length);
    const reply = await plainFetch(urlOf(path), init);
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
