//! A secret from the environment, or from Secrets Manager with a cache that follows its rotation.

use aws_config::SdkConfig;
use aws_sdk_secretsmanager::Client;
use aws_sdk_secretsmanager::error::ProvideErrorMetadata;

use crate::config::{SecretKind, SecretSource};
use crate::domain::clock::{Clock, HOUR, MINUTE, Seconds};
use crate::domain::keyring::{Keyring, Secret};
use crate::domain::outage::Outage;
use crate::domain::sessions::list::{Session, Sessions};
use crate::services::aws::{self, Http};
use crate::services::cache::KeyCache;

const REFRESH_EVERY: Seconds = 5 * MINUTE;

pub struct Secrets {
    source: Source,
    clock: Clock,
}

enum Source {
    Fixed(Keyring),
    Managed { client: Client, arn: String, kind: &'static SecretKind, cache: KeyCache<Keyring> },
}

impl Secrets {
    pub fn new(source: SecretSource, sdk: &SdkConfig, clock: Clock) -> Self {
        let source = match source {
            SecretSource::Fixed(keyring) => Source::Fixed(keyring),
            SecretSource::Arn(arn, kind) => {
                Source::Managed { client: Client::new(sdk), arn, kind, cache: KeyCache::new(HOUR) }
            }
        };
        Self { source, clock }
    }

    /// Loads AWS credentials only if the secret is in Secrets Manager.
    pub async fn connect(source: SecretSource, http: &Http) -> Result<Self, &'static str> {
        let sdk = aws::from_env_if(matches!(source, SecretSource::Arn(..)), http).await?;
        Ok(Self::new(source, &sdk, Clock::system()))
    }

    pub async fn with_current<R>(&self, work: impl Fn(&Secret) -> R) -> Result<R, Outage> {
        let result = self.find(|keyring| Some(work(&keyring.current))).await?;
        result.ok_or_else(|| Outage::new("a secret", "it is missing", "report this as a bug"))
    }

    /// Runs `work` with the current secret, and then with the previous one if there is one.
    pub async fn with_each<R>(&self, work: impl Fn(&Secret) -> R) -> Result<Vec<R>, Outage> {
        Ok(self.find(|keyring| Some(keyring.all().map(&work).collect())).await?.unwrap_or_default())
    }

    /// Tries the current secret, then the previous one. If neither fits they are read again, since
    /// another instance may already sign with a newer one.
    pub async fn verify<R>(
        &self,
        fits: impl Fn(&Secret) -> Option<R>,
    ) -> Result<Option<R>, Outage> {
        self.find(|keyring| keyring.all().find_map(&fits)).await
    }

    /// The account's sessions whose tokens still work, newest first.
    pub async fn sessions_still_valid<'a>(
        &self,
        sessions: &'a Sessions,
    ) -> Result<Vec<&'a Session>, Outage> {
        let mut valid = Vec::new();
        for session in sessions.live(self.clock.now()) {
            let signed_it = |secret: &Secret| session.may_be_signed_by(&secret.id()).then_some(());
            if self.verify(signed_it).await?.is_some() {
                valid.push(session);
            }
        }
        Ok(valid)
    }

    async fn find<R>(&self, probe: impl Fn(&Keyring) -> Option<R>) -> Result<Option<R>, Outage> {
        match &self.source {
            Source::Fixed(keyring) => Ok(probe(keyring)),
            Source::Managed { client, arn, kind, cache } => {
                cache.find(self.clock.now(), fetch(client, arn, kind), probe).await
            }
        }
    }
}

async fn fetch(
    client: &Client,
    arn: &str,
    kind: &SecretKind,
) -> Result<(Keyring, Seconds), Outage> {
    let dependency = format!("Secrets Manager GetSecretValue on {}_ARN", kind.setting);
    let unusable = |reason| Outage::new(&dependency, format!("the secret {reason}"), kind.remedy);
    let read =
        |stage| Box::pin(client.get_secret_value().secret_id(arn).version_stage(stage).send());
    let (current, previous) = tokio::join!(read("AWSCURRENT"), read("AWSPREVIOUS"));
    let current = current.map_err(|error| aws::outage(&dependency, &error))?;
    let current = (kind.parse)(current.secret_string().unwrap_or_default()).map_err(unusable)?;
    let previous = match previous {
        Ok(version) => version.secret_string().and_then(|value| (kind.parse)(value).ok()),
        Err(error) if error.code() == Some("ResourceNotFoundException") => None,
        Err(error) => return Err(aws::outage(&dependency, &error)),
    };
    Ok((Keyring { current, previous }, REFRESH_EVERY))
}
