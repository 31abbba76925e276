//! Sends and verifies the codes that we mail, whatever they are for.

use crate::app::App;
use crate::domain::clock::Seconds;
use crate::domain::codes::challenge::{Challenge, CodeKind, Draw, Grant, Refusal};
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::codes::pending::{Issued, PendingCodes};
use crate::domain::fields::email::Email;
use crate::domain::fields::error::ValidationError;
use crate::domain::keyring::Secret;
use crate::domain::user::User;
use crate::services::deadline::best_effort;
use crate::services::mail::NotSent;
use crate::store::Subject;
use crate::telemetry::{self, Counted};
use crate::wire::error::ApiError;

/// The codes of one address, or one account, for one purpose.
pub struct Codes<'a> {
    app: &'a App,
    subject: Subject<'a>,
    address: &'a Email,
    purpose: Purpose,
    now: Seconds,
}

impl<'a> Codes<'a> {
    pub fn of(app: &'a App, address: &'a Email, purpose: Purpose) -> Self {
        Self { app, subject: Subject::Address(address), address, purpose, now: app.clock.now() }
    }

    pub fn of_account(app: &'a App, user: &'a User, purpose: Purpose) -> Self {
        Self { subject: Subject::Account(&user.id), ..Self::of(app, &user.email, purpose) }
    }

    /// Fails if no mail can be sent, so that a flow can stop before it does any work.
    pub fn check_mailer(&self) -> Result<(), ApiError> {
        self.app.mailer.check().map_err(|reason| self.undelivered(reason))
    }

    /// Fails as [`Self::send_for_account`] would for its quotas, and counts nothing.
    pub async fn check_quotas(&self, to: &Email) -> Result<(), ApiError> {
        let Self { app, subject, now, .. } = *self;
        let (account, recipient) = tokio::try_join!(
            app.state.pending_codes(subject),
            app.state.pending_codes(Subject::Address(to))
        )?;
        recipient.value().sent.check(now)?;
        Ok(account.value().sent.check_day(now)?)
    }

    /// Mails a code for a signed-in flow. It counts against the account's quota and the
    /// recipient's.
    pub async fn send_for_account(&self, to: &Email, grant: Grant) -> Result<(), ApiError> {
        let Self { app, purpose, now, .. } = *self;
        self.check_mailer()?;
        let mut recipient = app.state.pending_codes(Subject::Address(to)).await?;
        let counted = recipient.change(|pending| pending.sent.spend(now)).await?;
        counted?;
        let sent = self
            .send(to, |pending, draw| pending.issue_to_account(purpose, grant.clone(), draw))
            .await;
        if sent.is_err() {
            best_effort(recipient.change(|pending| pending.sent.take_back(now))).await;
        }
        sent
    }

    /// Stores a new code with `issue`, then mails it. If the mail fails, the code is withdrawn.
    /// A decoy is not mailed, but has the same reply and limits, so that they do not reveal whether
    /// the address has an account.
    pub async fn send(
        &self,
        to: &Email,
        issue: impl Fn(&mut PendingCodes, &Draw) -> Result<Issued, Refusal>,
    ) -> Result<(), ApiError> {
        let Self { app, subject, purpose, now, .. } = *self;
        self.check_mailer()?;
        let (mut pending, guesses) =
            tokio::try_join!(app.state.pending_codes(subject), app.state.wrong_guesses(to))?;
        let (short, long) = (Code::short()?, Code::long()?);
        let may_be_short = guesses.value().allow_short_codes();
        let draw = |secret: &Secret| {
            let digest = |code: &Code| code.digest(secret, purpose, self.bound_to());
            Draw { short: may_be_short.then(|| digest(&short)), long: digest(&long), now }
        };
        let draw = app.secrets.sign(draw).await?;
        let issued = pending.change(|pending| issue(pending, &draw)).await?;
        let issued = issued?;
        let challenge = &issued.challenge;
        let Some(grant) = &challenge.grant else { return Ok(()) };

        let code = if challenge.kind == CodeKind::Short { short } else { long };
        if let Err(reason) =
            app.mailer.send_code(to, purpose, grant.first_name(), &code, challenge).await
        {
            self.edit_best_effort(|pending| pending.withdraw(purpose, &issued)).await;
            return Err(self.undelivered(reason));
        }
        if matches!(purpose, Purpose::Registration | Purpose::Invitation) {
            telemetry::count(Counted::SignupCode);
        }
        Ok(())
    }

    /// A guess at a short code is counted before it is compared, for the code and for its mailbox,
    /// so that parallel guesses cannot exceed either limit.
    pub async fn verify(&self, guess: &Code) -> Result<VerifiedCode, ApiError> {
        let Self { app, subject, purpose, now, .. } = *self;
        let mut pending = app.state.pending_codes(subject).await?;
        let counted = pending.change(|pending| pending.count_attempt(purpose, now)).await?;
        let challenge = counted?;
        let mailbox = match &challenge.grant {
            Some(Grant::EmailChange { email, .. }) => email.clone(),
            _ => self.address.clone(),
        };
        let mut guesses = app.state.wrong_guesses(&mailbox).await?;
        let is_short = challenge.kind == CodeKind::Short;
        if is_short && !guesses.change(|guesses| guesses.try_short_code(now)).await? {
            return Err(ApiError::CodeExhausted);
        }

        let matches = |secret: &_| {
            guess.matches(&challenge.digest, secret, purpose, self.bound_to()).then_some(())
        };
        if app.secrets.verify(matches).await?.is_none() || challenge.grant.is_none() {
            if !is_short {
                best_effort(guesses.change(|guesses| guesses.add(now))).await;
            }
            return Err(ApiError::InvalidCode);
        }
        best_effort(guesses.delete()).await;
        Ok(VerifiedCode { challenge, mailbox, pending: pending.value().clone() })
    }

    /// For a signed-in flow, whose code must also not have been revoked.
    pub async fn verify_for(&self, user: &User, guess: &Code) -> Result<VerifiedCode, ApiError> {
        Some(self.verify(guess).await?)
            .filter(|it| it.challenge.is_for(user))
            .ok_or(ApiError::InvalidCode)
    }

    /// Takes back the attempt of a right code that stays usable.
    pub async fn refund(&self, code: &VerifiedCode) {
        let digest = &code.challenge.digest;
        self.edit_best_effort(|pending| pending.refund_attempt(self.purpose, digest)).await;
    }

    /// Takes back the attempt if `outcome` is a refusal, so that it can be corrected.
    pub async fn refund_if_refused<T>(
        &self,
        code: &VerifiedCode,
        outcome: Result<T, ApiError>,
    ) -> Result<T, ApiError> {
        if outcome.is_err() {
            self.refund(code).await;
        }
        outcome
    }

    /// Removes a code that was used. Best effort is enough: the write to the account has already
    /// made it invalid.
    pub async fn retire(&self, code: &VerifiedCode) {
        let digest = &code.challenge.digest;
        self.edit_best_effort(|pending| drop(pending.remove(self.purpose, digest))).await;
    }

    pub async fn edit_best_effort(&self, edit: impl Fn(&mut PendingCodes)) {
        best_effort(async { self.app.state.pending_codes(self.subject).await?.change(edit).await })
            .await;
    }

    fn bound_to(&self) -> &str {
        match self.subject {
            Subject::Address(email) => email.as_str(),
            Subject::Account(id) => id.as_str(),
        }
    }

    fn undelivered(&self, reason: NotSent) -> ApiError {
        let field = if matches!(self.purpose, Purpose::EmailChange) { "newEmail" } else { "email" };
        let rule = "no puede recibir correo; revisa que esté bien escrito o usa otro";
        match reason {
            NotSent::BadAddress => {
                ApiError::field(field, ValidationError::new("INVALID_FORMAT", rule))
            }
            NotSent::Outage(outage) => ApiError::MailUnavailable(outage),
        }
    }
}

/// A code that was entered correctly. Its fields are private, so only [`Codes::verify`] makes one.
pub struct VerifiedCode {
    challenge: Challenge,
    mailbox: Email,
    pending: PendingCodes,
}

impl VerifiedCode {
    pub fn challenge(&self) -> &Challenge {
        &self.challenge
    }

    /// The address that it proves.
    pub fn mailbox(&self) -> &Email {
        &self.mailbox
    }

    /// What was stored beside it.
    pub fn pending(&self) -> &PendingCodes {
        &self.pending
    }
}
