//! Verifies Google and Firebase ID tokens.

mod keys;

use std::collections::HashMap;

use jsonwebtoken::{Algorithm, Validation, dangerous};
use serde::Deserialize;
use serde_json::Value;

use crate::config::Audience;
use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::outage::Outage;
use crate::domain::user::GoogleIdentity;
use crate::services::aws::Http;
use keys::KeySource;

const CLOCK_SKEW: Seconds = 5 * MINUTE;
const GOOGLE_ISSUERS: [&str; 2] = ["https://accounts.google.com", "accounts.google.com"];
const FIREBASE_ISSUER: &str = "https://securetoken.google.com/";

pub struct Google {
    client_ids: Vec<String>,
    google_keys: KeySource,
    firebase_projects: Vec<String>,
    firebase_keys: KeySource,
}

#[derive(Deserialize)]
struct Claims {
    iss: String,
    sub: String,
    exp: Seconds,
    iat: Option<Seconds>,
    nbf: Option<Seconds>,
    auth_time: Option<Seconds>,
    email: Value,
    email_verified: Value,
    hd: Option<String>,
    name: Option<String>,
    given_name: Option<String>,
    family_name: Option<String>,
    firebase: Option<FirebaseClaims>,
}

#[derive(Deserialize)]
struct FirebaseClaims {
    sign_in_provider: String,
    #[serde(default)]
    identities: HashMap<String, Vec<String>>,
}

impl Google {
    pub fn new(google: Audience, firebase: Audience, http: Http) -> Self {
        Self {
            client_ids: google.ids,
            google_keys: KeySource::new("GOOGLE_JWKS_URL", google.keys_url, http.clone()),
            firebase_projects: firebase.ids,
            firebase_keys: KeySource::new("FIREBASE_JWKS_URL", firebase.keys_url, http),
        }
    }

    pub fn is_on(&self) -> bool {
        !self.client_ids.is_empty() || !self.firebase_projects.is_empty()
    }

    /// `None` unless the token is genuine, current, meant for us and about a verified address.
    pub async fn verify(
        &self,
        token: &str,
        now: Seconds,
    ) -> Result<Option<GoogleIdentity>, Outage> {
        // Unverified claims only choose the keys and the audience to verify against.
        let Ok(unverified) = dangerous::insecure_decode::<Claims>(token) else { return Ok(None) };
        let (Some(key_id), Some((keys, validation))) =
            (unverified.header.kid, self.issuer(&unverified.claims.iss))
        else {
            return Ok(None);
        };
        let key = keys.find(&key_id, now).await?;
        let verified =
            key.and_then(|key| jsonwebtoken::decode::<Claims>(token, &key, &validation).ok());
        Ok(verified.and_then(|verified| verified.claims.identity(now)))
    }

    fn issuer(&self, issuer: &str) -> Option<(&KeySource, Validation)> {
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_required_spec_claims(&["aud", "exp", "iss", "sub"]);
        // The crate would read the system's clock instead of ours.
        validation.validate_exp = false;
        if GOOGLE_ISSUERS.contains(&issuer) && !self.client_ids.is_empty() {
            validation.set_audience(&self.client_ids);
            return Some((&self.google_keys, validation));
        }
        let project = issuer.strip_prefix(FIREBASE_ISSUER)?;
        validation.set_audience(&[self.firebase_projects.iter().find(|ours| *ours == project)?]);
        Some((&self.firebase_keys, validation))
    }
}

impl Claims {
    fn identity(self, now: Seconds) -> Option<GoogleIdentity> {
        let current = now < self.exp && self.iat.max(self.nbf).unwrap_or(0) <= now + CLOCK_SKEW;
        let verified = self.email_verified == true || self.email_verified == "true";
        if !current || !verified || self.sub.is_empty() {
            return None;
        }
        let email = Email::parse(&self.email).ok()?;
        let is_firebase = self.iss.starts_with(FIREBASE_ISSUER);
        // In a Firebase token the sign-in's time is `auth_time`, since Firebase renews tokens by itself.
        // In Google's own it is `iat`: there `auth_time` is the last login to the Google Account on that
        // device, which can be months ago.
        let signed_in_at = if is_firebase { self.auth_time } else { self.iat };
        let (id, hosted) = if is_firebase {
            // Firebase issues tokens for all its sign-in methods, so require Google's. Its `sub` is
            // Firebase's own id, not Google's.
            let firebase =
                self.firebase.filter(|claims| claims.sign_in_provider == "google.com")?;
            let id = firebase.identities.get("google.com").and_then(|ids| ids.first().cloned());
            (id.unwrap_or_else(|| format!("firebase:{}", self.sub)), false)
        } else {
            (self.sub, self.hd.is_some_and(|domain| !domain.is_empty()))
        };
        let full_name = self.name.unwrap_or_default();
        let (first, last) = match &self.given_name {
            Some(given) => (given.as_str(), ""),
            None => full_name.trim().split_once(' ').unwrap_or((&full_name, "")),
        };
        Some(GoogleIdentity {
            id,
            runs_mailbox: hosted || email.is_gmail(),
            signed_in_at,
            email,
            first_name: Name::salvage(first).or(Name::placeholder()),
            last_name: Name::salvage(self.family_name.as_deref().unwrap_or(last)),
        })
    }
}
