//! An issuer's public keys (JWKS), cached for their `max-age`.

use std::time::Duration;

use futures_util::TryFutureExt;
use http::{Request, Uri};
use jsonwebtoken::DecodingKey;
use jsonwebtoken::jwk::JwkSet;

use crate::domain::clock::{DAY, MINUTE, Seconds};
use crate::domain::outage::Outage;
use crate::services::aws::Http;
use crate::services::cache::KeyCache;
use crate::services::fetch::without_credentials;

const TIME_LIMIT: Duration = Duration::from_secs(3);
const DEFAULT_MAX_AGE: Seconds = 5 * MINUTE;

pub struct KeySource {
    setting: &'static str,
    url: Uri,
    http: Http,
    cache: KeyCache<JwkSet>,
}

impl KeySource {
    pub fn new(setting: &'static str, url: Uri, http: Http) -> Self {
        Self { setting, url, http, cache: KeyCache::new(0) }
    }

    pub async fn find(&self, key_id: &str, now: Seconds) -> Result<Option<DecodingKey>, Outage> {
        let probe = |keys: &JwkSet| DecodingKey::from_jwk(keys.find(key_id)?).ok();
        let remedy = "check the setting, and that the function can reach the internet";
        let source = || {
            format!("Google key server at {} ({})", self.setting, without_credentials(&self.url))
        };
        self.cache
            .find(now, self.download().map_err(|cause| Outage::new(source(), cause, remedy)), probe)
            .await
    }

    async fn download(&self) -> Result<(JwkSet, Seconds), String> {
        let reply = self.http.get(Request::get(&self.url), TIME_LIMIT).await?;
        let lifetime = reply.headers.get("cache-control").and_then(max_age);
        let keys = serde_json::from_slice(&reply.body?).map_err(|error| error.to_string())?;
        Ok((keys, lifetime.unwrap_or(DEFAULT_MAX_AGE).clamp(1, DAY)))
    }
}

fn max_age(cache_control: &str) -> Option<Seconds> {
    cache_control
        .split(',')
        .find_map(|directive| directive.trim().strip_prefix("max-age=")?.parse().ok())
}
