//! The client for Pwned Passwords' range API. It sends only the first five digits of the password's
//! SHA-1.

use std::time::Duration;

use http::{Request, Uri};

use super::aws::Http;
use crate::domain::fields::password::Password;
use crate::domain::outage::Outage;

const TIME_LIMIT: Duration = Duration::from_secs(1);

pub struct Pwned {
    pub url: Uri,
    pub http: Http,
}

impl Pwned {
    pub async fn lists(&self, password: &Password) -> Result<bool, Outage> {
        self.ask(&password.sha1()).await.map_err(|cause| {
            let remedy = "none if it passes: the password was accepted unchecked";
            Outage::new("the breach list at PWNED_PASSWORDS_URL", cause, remedy)
        })
    }

    async fn ask(&self, digest: &str) -> Result<bool, String> {
        let (prefix, suffix) = digest.split_at(5);
        let url = format!("{}/range/{prefix}", self.url.to_string().trim_end_matches('/'));
        let request = Request::get(url).header("Add-Padding", "true");
        let body = self.http.get(request, TIME_LIMIT).await?.body?;
        let text = String::from_utf8_lossy(&body);
        let entry = |line: &str| {
            let (listed, count) = line.trim().split_once(':')?;
            // Padding has a count of 0.
            let seen = count.parse::<u64>().ok()? > 0;
            (listed.len() == suffix.len()).then(|| seen && listed.eq_ignore_ascii_case(suffix))
        };
        let matches = text.lines().filter_map(entry).reduce(|one, other| one || other);
        Ok(matches.ok_or("its answer is no list of hashes")?)
    }
}
