//! Runs bcrypt on blocking threads, one hash per core at a time, with a bounded queue.

use std::num::NonZero;
use std::sync::Arc;
use std::thread::available_parallelism;

use bcrypt::BcryptError;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::domain::fields::password::{Password, PasswordHash, Salt};
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sign_in::credential::Credential;

/// The bcrypt rounds that may wait for one core: 28 hashes of cost 12, or
/// about six seconds, which still beats the request's deadline.
const BACKLOG_PER_CORE: usize = 28 << 12;

pub struct Hasher {
    cost: u32,
    queue: Semaphore,
    cores: Arc<Semaphore>,
}

pub struct Overloaded;

/// A place in the queue. Flows reserve it before they count an attempt, so that overload does not
/// count against the user.
pub struct HashPermit<'a> {
    hasher: &'a Hasher,
    _place: SemaphorePermit<'a>,
}

impl Hasher {
    pub fn new(cost: u32) -> Self {
        let cores = available_parallelism().map_or(1, NonZero::get);
        Self {
            cost,
            queue: Semaphore::new(cores * (BACKLOG_PER_CORE >> cost)),
            cores: Arc::new(Semaphore::new(cores)),
        }
    }

    pub fn reserve(&self) -> Result<HashPermit<'_>, Overloaded> {
        let _place = self.queue.try_acquire().map_err(|_| Overloaded)?;
        Ok(HashPermit { hasher: self, _place })
    }
}

impl HashPermit<'_> {
    pub async fn hash(&self, password: &Password) -> Result<PasswordHash, Outage> {
        self.hash_with(password, random::bytes()?).await
    }

    pub async fn hash_with(&self, password: &Password, salt: Salt) -> Result<PasswordHash, Outage> {
        let (password, cost) = (password.clone(), self.hasher.cost);
        self.run(move || password.hash(cost, salt)).await
    }

    /// Without a credential the answer is no, after the same work.
    pub async fn verify(
        &self,
        password: &Password,
        credential: Option<Credential>,
    ) -> Result<bool, Outage> {
        let (password, cost) = (password.clone(), self.hasher.cost);
        self.run(move || match credential {
            Some(credential) => credential.is_of(&password),
            None => std::hint::black_box(password.hash(cost, Salt::default())).map(|_| false),
        })
        .await
    }

    /// Whether `stored` is of this password. `known` is a hash of it that we have just made, which
    /// answers that at once if the two have the same salt and cost.
    pub async fn verify_unless_known(
        &self,
        password: &Password,
        known: Option<&PasswordHash>,
        stored: &PasswordHash,
    ) -> Result<bool, Outage> {
        match known.filter(|known| known.is_comparable_to(stored)) {
            Some(known) => Ok(known == stored),
            None => self.verify(password, Some(Credential::Ours(stored.clone()))).await,
        }
    }

    /// A new hash of the password that `credential` matches, if that one is outdated.
    pub async fn renew(&self, password: &Password, credential: Credential) -> Option<Credential> {
        let (password, cost) = (password.clone(), self.hasher.cost);
        if !credential.is_outdated(&password, cost) {
            return None;
        }
        let salt = random::bytes().ok()?;
        self.run(move || credential.renewed(&password, cost, salt)).await.ok()
    }

    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, BcryptError> + Send + 'static,
    ) -> Result<T, Outage> {
        // The blocking thread owns the permit, since it keeps running if the request times out.
        let core = self.hasher.cores.clone().acquire_owned().await;
        let outcome = tokio::task::spawn_blocking(move || {
            let _core = core;
            work()
        });
        // bcrypt's own errors can quote the hash, so they stay out of the log.
        let failed = || {
            Outage::new(
                "bcrypt",
                "a hash could not be read or made",
                "reset the account's password",
            )
        };
        outcome.await.ok().and_then(Result::ok).ok_or_else(failed)
    }
}
