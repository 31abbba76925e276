//! Sends and verifies the six-digit codes that we mail, whatever they are for.

use crate::app::App;
use crate::domain::clock::Seconds;
use crate::domain::codes::challenge::{Challenge, Grant, Refusal};
use crate::domain::codes::code::{Code, CodeDigest, Purpose};
use crate::domain::codes::pending::{Issued, PendingCodes};
use crate::domain::fields::email::Email;
use crate::domain::fields::error::ValidationError;
use crate::domain::user::User;
use crate::services::deadline::best_effort;
use crate::services::mail::Undelivered;
use crate::store::Owner;
use crate::telemetry::{self, Counted};
use crate::wire::error::ApiError;

/// The codes of one address, or one account, for one purpose.
pub struct Codes<'a> {
    app: &'a App,
    owner: Owner<'a>,
    purpose: Purpose,
    now: Seconds,
}

impl<'a> Codes<'a> {
    pub fn of(app: &'a App, email: &'a Email, purpose: Purpose) -> Self {
        Self { app, owner: Owner::Address(email), purpose, now: app.clock.now() }
    }

    pub fn of_account(app: &'a App, user: &'a User, purpose: Purpose) -> Self {
        Self { app, owner: Owner::Account(&user.id), purpose, now: app.clock.now() }
    }

    /// Fails if no mail can be sent, so that a flow can stop before it does any work.
    pub fn check_mailer(&self) -> Result<(), ApiError> {
        self.app.mailer.check().map_err(|reason| self.undelivered(reason))
    }

    /// Mails a new code that allows `grant`. With no grant nothing is mailed, but the reply and the
    /// limits are the same, so that they do not reveal whether the address has an account.
    pub async fn send(&self, to: &Email, grant: Option<Grant>) -> Result<(), ApiError> {
        let challenge = |digest| Challenge::new(digest, grant.clone(), self.now);
        self.send_by(to, |pending, digest| pending.issue(self.purpose, challenge(digest))).await
    }

    /// Mails a code for a signed-in flow. It counts against the account's quota and the
    /// recipient's.
    pub async fn send_for_account(&self, to: &Email, grant: Grant) -> Result<(), ApiError> {
        let Self { app, purpose, now, .. } = *self;
        self.check_mailer()?;
        let mut recipient = app.state.pending_codes(Owner::Address(to), now).await?;
        let counted = recipient.change(|pending| pending.count_mail(now)).await?;
        counted?;
        let challenge = |digest| Challenge::new(digest, Some(grant.clone()), now);
        let sent = self
            .send_by(to, |pending, digest| pending.issue_to_account(purpose, challenge(digest)))
            .await;
        if sent.is_err() {
            best_effort(recipient.change(|pending| pending.uncount_mail(now))).await;
        }
        sent
    }

    /// Stores a new code with `issue`, then mails it. If the mail fails, the code is withdrawn.
    pub async fn send_by(
        &self,
        to: &Email,
        issue: impl Fn(&mut PendingCodes, CodeDigest) -> Result<Issued, Refusal>,
    ) -> Result<(), ApiError> {
        let Self { app, owner, purpose, now } = *self;
        self.check_mailer()?;
        let code = Code::generate()?;
        let digest =
            app.secrets.sign(now, |secret| code.digest(secret, purpose, self.subject())).await?;
        let mut pending = app.state.pending_codes(owner, now).await?;
        let issued = pending.change(|pending| issue(pending, digest.clone())).await?;
        let issued = issued?;
        let Some(grant) = &issued.challenge.grant else { return Ok(()) };

        if let Err(reason) = app.mailer.send_code(to, purpose, grant.first_name(), &code).await {
            self.edit_best_effort(|pending| pending.withdraw(purpose, &issued)).await;
            return Err(self.undelivered(reason));
        }
        if matches!(purpose, Purpose::Registration) {
            telemetry::count(Counted::SignupCode);
        }
        Ok(())
    }

    /// Counts the attempt before comparing, so that parallel guesses cannot exceed the limit.
    pub async fn verify(&self, guess: &Code) -> Result<VerifiedCode, ApiError> {
        let Self { app, owner, purpose, now } = *self;
        let mut pending = app.state.pending_codes(owner, now).await?;
        let counted = pending.change(|pending| pending.count_attempt(purpose, now)).await?;
        let Challenge { digest, grant, .. } = counted?;
        let matches =
            |secret: &_| guess.matches(&digest, secret, purpose, self.subject()).then_some(());
        let grant =
            app.secrets.verify(now, matches).await?.and(grant).ok_or(ApiError::InvalidCode)?;
        Ok(VerifiedCode { grant, digest, pending: pending.value().clone() })
    }

    /// Takes back the attempt of a right code that stays usable.
    pub async fn refund(&self, digest: &CodeDigest) {
        self.edit_best_effort(|pending| pending.refund_attempt(self.purpose, digest)).await;
    }

    /// Removes a code that was used. Best effort is enough: the write to the account has already
    /// made it invalid.
    pub async fn retire(&self, digest: &CodeDigest) {
        self.edit_best_effort(|pending| drop(pending.remove(self.purpose, digest))).await;
    }

    pub async fn edit_best_effort(&self, edit: impl Fn(&mut PendingCodes)) {
        best_effort(self.app.state.edit_pending_codes(self.owner, self.now, edit)).await;
    }

    fn subject(&self) -> &str {
        match self.owner {
            Owner::Address(email) => email.as_str(),
            Owner::Account(id) => id.as_str(),
        }
    }

    fn undelivered(&self, reason: Undelivered) -> ApiError {
        let field = if matches!(self.purpose, Purpose::EmailChange) { "newEmail" } else { "email" };
        let rule = "no puede recibir correo; revisa que esté bien escrito o usa otro";
        match reason {
            Undelivered::BadAddress => {
                ApiError::field(field, ValidationError::new("INVALID_FORMAT", rule))
            }
            Undelivered::Outage(outage) => ApiError::MailUnavailable(outage),
        }
    }
}

/// A code that was entered correctly, and what was stored with it.
pub struct VerifiedCode {
    pub grant: Grant,
    /// Identifies the code to `refund` and `retire`, so that they leave a newer one alone.
    pub digest: CodeDigest,
    pub pending: PendingCodes,
}
