//! A secret from the environment, or from Secrets Manager with a cache that follows its rotation.

use aws_config::SdkConfig;
use aws_sdk_secretsmanager::Client;
use aws_sdk_secretsmanager::error::ProvideErrorMetadata;

use crate::config::{SecretKind, SecretSource};
use crate::domain::clock::{HOUR, MINUTE, Seconds};
use crate::domain::keyring::{Keyring, Secret};
use crate::domain::outage::Outage;
use crate::domain::sessions::list::{Session, Sessions};
use crate::services::aws::{self, Http};
use crate::services::cache::KeyCache;

const REFRESH_EVERY: Seconds = 5 * MINUTE;

pub enum Secrets {
    Fixed(Keyring),
    Managed { client: Client, arn: String, kind: &'static SecretKind, cache: KeyCache<Keyring> },
}

impl Secrets {
    pub fn new(source: SecretSource, sdk: &SdkConfig) -> Self {
        match source {
            SecretSource::Fixed(keyring) => Self::Fixed(keyring),
            SecretSource::Arn(arn, kind) => {
                Self::Managed { client: Client::new(sdk), arn, kind, cache: KeyCache::new(HOUR) }
            }
        }
    }

    /// Loads AWS credentials only if the secret is in Secrets Manager.
    pub async fn connect(source: SecretSource, http: &Http) -> Result<Self, &'static str> {
        let sdk = match source {
            SecretSource::Arn(..) => aws::from_env(http).await?,
            SecretSource::Fixed(_) => SdkConfig::builder().build(),
        };
        Ok(Self::new(source, &sdk))
    }

    /// Runs `sign` with the current secret.
    pub async fn sign<R>(&self, now: Seconds, sign: impl Fn(&Secret) -> R) -> Result<R, Outage> {
        let signed = self.find(now, |keyring| Some(sign(&keyring.current))).await?;
        signed.ok_or_else(|| Outage::new("a secret", "it is missing", "report this as a bug"))
    }

    /// Runs `sign` with each secret, the current one first.
    pub async fn sign_with_each<R>(
        &self,
        now: Seconds,
        sign: impl Fn(&Secret) -> R,
    ) -> Result<Vec<R>, Outage> {
        let each = |keys: &Keyring| {
            Some([&keys.current].into_iter().chain(&keys.previous).map(&sign).collect())
        };
        Ok(self.find(now, each).await?.unwrap_or_default())
    }

    /// Tries the current secret, then the previous one. If neither fits they are read again, since
    /// another instance may already sign with a newer one.
    pub async fn verify<R>(
        &self,
        now: Seconds,
        verify: impl Fn(&Secret) -> Option<R>,
    ) -> Result<Option<R>, Outage> {
        self.find(now, |keyring| {
            verify(&keyring.current).or_else(|| verify(keyring.previous.as_ref()?))
        })
        .await
    }

    /// The account's sessions whose tokens still work, newest first.
    pub async fn working<'a>(
        &self,
        sessions: &'a Sessions,
        now: Seconds,
    ) -> Result<Vec<&'a Session>, Outage> {
        let mut working = Vec::new();
        for session in sessions.live(now) {
            let signed_it = |secret: &Secret| session.may_be_signed_by(&secret.id()).then_some(());
            working.extend(self.verify(now, signed_it).await?.map(|()| session));
        }
        Ok(working)
    }

    async fn find<R>(
        &self,
        now: Seconds,
        probe: impl Fn(&Keyring) -> Option<R>,
    ) -> Result<Option<R>, Outage> {
        match self {
            Self::Fixed(keyring) => Ok(probe(keyring)),
            Self::Managed { client, arn, kind, cache } => {
                cache.find(now, fetch(client, arn, kind), probe).await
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
