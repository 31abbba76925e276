/** From FitAiid's scripts/config.js. */
declare const CONFIG: {
  API_URL: string;
  /** Where the account routes go, unless a proxy at `API_URL` splits them off. */
  AUTH_URL?: string;
  /** Where "Mi cuenta" leads after a sign-up. */
  APP_URL?: string;
  CAPTCHA_SITE_KEY?: string;
};

interface Window {
  /** The CAPTCHA widget, on the pages that have it. */
  turnstile?: {
    render(container: HTMLElement, options: { sitekey?: string; language: string; theme: string; size: string }): string;
    getResponse(widget?: string): string | undefined;
    reset(widget?: string): void;
  };
}

/** What session.js gives the files in session/. */
interface Session {
  plainFetch: typeof fetch;
  urlOf(path: string): string;
  storedToken(): string | null;
  /** Unverified, and empty for no token. */
  claimsOf(token: string | null | undefined): { id?: string; jti?: string; iat?: number; exp?: number };
  /** Ends the earlier session, and forgets what another person has left. The page then stores the token. */
  signIn(token: string): void;
  tokenHasEnded(sent: string): void;
}
