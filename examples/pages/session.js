// Makes FitAiid's pages follow their session in fitaiid-auth. Load it on each, right after config.js.
// It loads the folder session/ beside it. This file has what must happen before the page's own scripts run.

(() => {
  /** All else that the pages store belongs to whoever is signed in, and goes with them. */
  const isNobodys = (/** @type {string} */ key) => key === "challenge_global_record" || key.endsWith(":unsaved-codes");
  /** A random value that lasts until the storage is next emptied. */
  const VISIT = "session:visit";
  const plainFetch = window.fetch.bind(window);
  const folder = new URL("session/", /** @type {HTMLScriptElement} */ (document.currentScript).src);

  // A login stores both names, and a sign-up only `authToken`. Every tab shares them.
  const storedToken = () => localStorage.getItem("authToken") ?? localStorage.getItem("token");

  /** @type {Session["claimsOf"]} */
  function claimsOf(token) {
    try {
      return JSON.parse(atob(String(token).split(".")[1].replaceAll("-", "+").replaceAll("_", "/")));
    } catch {
      return {};
    }
  }

  const storedPerson = () => claimsOf(storedToken()).id ?? "";

  function visit() {
    if (!localStorage.getItem(VISIT)) localStorage.setItem(VISIT, String(Math.random()));
    return localStorage.getItem(VISIT);
  }

  /** Loads the page anew. A reload would let the browser fill its fields in again. */
  function startOver() {
    document.documentElement.hidden = true;
    history.replaceState(null, "", location.pathname + location.search);
    location.replace(location.href);
  }

  function forgetPerson() {
    for (const key of Object.keys(localStorage)) if (!isNobodys(key)) localStorage.removeItem(key);
    sessionStorage.clear();
  }

  /** @param {string | null} token */
  function endSession(token) {
    const request = { method: "POST", keepalive: true, headers: { Authorization: `Bearer ${token}` } };
    if (token) plainFetch(urlOf("/api/auth/logout"), request).catch(() => undefined);
  }

  /** @type {Session["urlOf"]} */
  const urlOf = (path) => ((/^\/api\/(auth\/|questionnaire)/.test(path) && CONFIG.AUTH_URL) || CONFIG.API_URL) + path;
  const heldTokens = () => new Set([localStorage.getItem("authToken"), localStorage.getItem("token"), sessionStorage.getItem("fitaiid_token")]);

  const [loadedWith, loadedIn] = [storedToken(), visit()];
  /** The person whom this tab shows, and the one who has last signed in through it. */
  let [shown, signedInHere] = [storedPerson(), ""];

  // A tab's own storage is out of reach of a sign-out in another.
  if ((sessionStorage.getItem("session:person") || shown) !== shown) sessionStorage.clear();
  sessionStorage.setItem("session:person", shown);

  // On Back, the browser brings a page's fields back, and someone else may have typed them.
  if ((history.state?.visit ?? loadedIn) !== loadedIn) startOver();
  else history.replaceState({ ...history.state, visit: loadedIn }, "");

  /** Whether another tab has signed in or out since this page was drawn. */
  function isOutdated() {
    if (signedInHere && storedPerson() === signedInHere) shown = signedInHere;
    return storedPerson() !== shown;
  }

  const showsSomeoneElse = () => isOutdated() && Boolean(shown && storedToken());

  addEventListener("storage", () => isOutdated() && startOver());
  // A page that the browser has kept whole for its back button gets no `storage` event.
  addEventListener("pageshow", ({ persisted }) => persisted && (isOutdated() || visit() !== loadedIn) && startOver());

  /** @type {Session} */
  const session = {
    plainFetch,
    urlOf,
    storedToken,
    claimsOf,
    signIn(token) {
      const { id = "", jti } = claimsOf(token);
      for (const earlier of heldTokens()) if (claimsOf(earlier).jti !== jti) endSession(earlier);
      if (id === storedPerson()) Object.assign(localStorage, { token, authToken: token });
      else forgetPerson();
      signedInHere = id;
    },
    tokenHasEnded(sent) {
      const newer = storedToken();
      if (newer && newer !== loadedWith && sent !== newer) return startOver();
      forgetPerson();
      location.replace("login.html");
    },
  };
  /** @type {Promise<typeof import("./session/main.js")>} */
  const loading = import(new URL("main.js", folder).href);
  const started = loading.then(({ start }) => start(session));

  window.fetch = async (input, init) => {
    if (typeof input !== "string" || !input.startsWith(`${CONFIG.API_URL}/`)) return plainFetch(input, init);
    const [path, { send, signsIn, never }] = [input.slice(CONFIG.API_URL.length), await started];
    if (signsIn(path) || !showsSomeoneElse()) return send(path, init);
    startOver();
    return never();
  };

  // The page's own handler, which runs after this one, leaves for the login page.
  addEventListener("click", (event) => {
    if (!(event.target instanceof Element && event.target.closest(".logout-btn, .btn-logout"))) return;
    if (showsSomeoneElse()) {
      event.preventDefault();
      event.stopPropagation();
      return startOver();
    }
    heldTokens().forEach(endSession);
    forgetPerson();
    // Firebase keeps her name and address here.
    indexedDB.deleteDatabase("firebaseLocalStorageDb");
  }, true);
})();
