// Renews the token, so that whoever keeps coming stays signed in.

import { bearer, session } from "./calls.js";

/** A token is renewed after this share of its life. */
const SHARE = 1 / 30;

/** The old token goes on working, so a page or a tab that holds it loses nothing. */
export async function renewIfDue() {
  const old = session.storedToken();
  const { iat = 0, exp = 0 } = session.claimsOf(old);
  if (!old || document.hidden || Date.now() / 1000 < iat + (exp - iat) * SHARE) return;
  const reply = await session.plainFetch(session.urlOf("/api/auth/refresh"), { method: "POST", headers: bearer(old) }).catch(() => undefined);
  const token = (await reply?.json().catch(() => undefined))?.data?.token;
  // Another tab may have signed out, or someone else in.
  if (!token || session.storedToken() !== old) return;
  for (const storage of [localStorage, sessionStorage]) {
    for (const key of ["token", "authToken", "fitaiid_token"]) if (storage.getItem(key) === old) storage.setItem(key, token);
  }
}
