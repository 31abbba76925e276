//! Mails codes and checks the ones that come back, whatever they are for.

use crate::app::App;
use crate::domain::clock::Seconds;
use crate::domain::codes::challenge::{Challenge, CodeKind, NewCode, Refusal, Unlocks};
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::codes::guesses::WrongGuesses;
use crate::domain::codes::pending::{Issued, PendingCodes};
use crate::domain::fields::email::Email;
use crate::domain::fields::error::ValidationError;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::domain::user::User;
use crate::services::deadline::best_effort;
use crate::services::mail::{CodeMail, NotSent};
use crate::store::{Entry, Subject};
use crate::telemetry::{self, Counted};
use crate::wire::error::ApiError;

/// The codes of one address, or one account, for one purpose.
pub struct Codes<'a> {
    app: &'a App,
    subject: Subject<'a>,
    address: &'a Email,
    purpose: Purpose,
    /// The full name of the admin who sends an invitation.
    inviter: Option<&'a str>,
    now: Seconds,
}

/// The two items of the state table that a code depends on.
struct Items<'a> {
    pending: Entry<'a, PendingCodes>,
    guesses: Entry<'a, WrongGuesses>,
}

impl<'a> Codes<'a> {
    pub fn of(app: &'a App, address: &'a Email, purpose: Purpose) -> Self {
        let subject = Subject::Address(address);
        Self { app, subject, address, purpose, inviter: None, now: app.clock.now() }
    }

    pub fn of_invitation(app: &'a App, address: &'a Email, inviter: &'a str) -> Self {
        Self { inviter: Some(inviter), ..Self::of(app, address, Purpose::Invitation) }
    }

    pub fn of_account(app: &'a App, user: &'a User, purpose: Purpose) -> Self {
        Self { subject: Subject::Account(&user.id), ..Self::of(app, &user.email, purpose) }
    }

    /// Fails if no mail can be sent, so that a flow can stop before it does any work.
    pub fn check_mailer(&self) -> Result<(), ApiError> {
        self.app.mailer.check().map_err(|reason| self.undelivered(reason))
    }

    /// Fails if [`Self::send_for_account`] would exceed a quota. It counts nothing.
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
    pub async fn send_for_account(&self, to: &Email, unlocks: Unlocks) -> Result<(), ApiError> {
        let Self { app, purpose, now, .. } = *self;
        self.check_mailer()?;
        let (mut recipient, items) =
            tokio::try_join!(app.state.pending_codes(Subject::Address(to)), self.read_items(to))?;
        let counted = recipient.change(|pending| pending.sent.spend(now)).await?;
        counted?;

        let issue = |pending: &mut PendingCodes, new_code: &NewCode| {
            pending.issue_to_account(purpose, unlocks.clone(), new_code)
        };
        let sent = self.store_and_mail(items, to, issue).await;
        if sent.is_err() {
            best_effort(recipient.change(|pending| pending.sent.take_back(now))).await;
        }
        sent
    }

    /// Mails the code that `issue` stores.
    pub async fn send(
        &self,
        to: &Email,
        issue: impl Fn(&mut PendingCodes, &NewCode) -> Result<Issued, Refusal>,
    ) -> Result<(), ApiError> {
        self.check_mailer()?;
        self.store_and_mail(self.read_items(to).await?, to, issue).await
    }

    async fn read_items(&self, mailbox: &Email) -> Result<Items<'a>, Outage> {
        let state = &self.app.state;
        let (pending, guesses) =
            tokio::try_join!(state.pending_codes(self.subject), state.wrong_guesses(mailbox))?;
        Ok(Items { pending, guesses })
    }

    /// If the mail fails, the code is withdrawn. A decoy is stored but not mailed. It has the same
    /// reply and limits as a real code, so neither shows whether the address has an account.
    async fn store_and_mail(
        &self,
        Items { mut pending, guesses }: Items<'_>,
        to: &Email,
        issue: impl Fn(&mut PendingCodes, &NewCode) -> Result<Issued, Refusal>,
    ) -> Result<(), ApiError> {
        let Self { app, purpose, inviter, now, .. } = *self;
        let (short, long) = (Code::short()?, Code::long()?);
        let may_be_short = guesses.value().allow_short_codes();
        let new_code = |secret: &Secret| {
            let digest = |code: &Code| code.digest(secret, purpose, self.bound_to());
            NewCode { short: may_be_short.then(|| digest(&short)), long: digest(&long), now }
        };
        let new_code = app.secrets.with_current(new_code).await?;
        let issued = pending.change(|pending| issue(pending, &new_code)).await?;
        let issued = issued?;
        let challenge = &issued.challenge;
        let Some(unlocks) = &challenge.unlocks else { return Ok(()) };

        let code = if challenge.kind == CodeKind::Short { short } else { long };
        let mail =
            CodeMail { purpose, name: unlocks.first_name(), code: &code, challenge, inviter };
        if let Err(reason) = app.mailer.send_code(to, mail).await {
            best_effort(pending.change(|pending| pending.undo_issue(purpose, &issued))).await;
            return Err(self.undelivered(reason));
        }
        if matches!(purpose, Purpose::Registration | Purpose::Invitation) {
            telemetry::count(Counted::SignupCode);
        }
        Ok(())
    }

    /// A guess at a short code is counted before it is compared, for the code and for its mailbox,
    /// so that parallel guesses cannot exceed either limit.
    pub async fn verify(&self, guess: &Code) -> Result<VerifiedCode<'a>, ApiError> {
        let Self { app, subject, purpose, now, .. } = *self;
        let mut pending = app.state.pending_codes(subject).await?;
        let mailbox = pending.value().new_address(purpose).unwrap_or(self.address).clone();
        let (counted, mut guesses) = tokio::try_join!(
            pending.change(|pending| pending.count_attempt(purpose, now)),
            app.state.wrong_guesses(&mailbox),
        )?;
        let challenge = counted?;
        // A change of address may have been asked for again, to another mailbox, since the read.
        if challenge.new_address().is_some_and(|address| *address != mailbox) {
            return Err(ApiError::InvalidCode);
        }
        let is_short = challenge.kind == CodeKind::Short;
        if is_short && !guesses.change(|guesses| guesses.try_short_code(now)).await? {
            return Err(ApiError::CodeExhausted);
        }

        let matches = |secret: &_| {
            guess.matches(&challenge.digest, secret, purpose, self.bound_to()).then_some(())
        };
        let is_decoy = challenge.unlocks.is_none();
        if app.secrets.verify(matches).await?.is_none() || is_decoy {
            if !is_short {
                best_effort(guesses.change(|guesses| guesses.add(now))).await;
            }
            return Err(ApiError::InvalidCode);
        }
        Ok(VerifiedCode { purpose, challenge, mailbox, items: Items { pending, guesses } })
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
#[must_use]
pub struct VerifiedCode<'a> {
    purpose: Purpose,
    challenge: Challenge,
    mailbox: Email,
    items: Items<'a>,
}

impl VerifiedCode<'_> {
    pub fn challenge(&self) -> &Challenge {
        &self.challenge
    }

    /// The address that the code proves.
    pub fn mailbox(&self) -> &Email {
        &self.mailbox
    }

    /// The other codes and the forms that are stored with it.
    pub fn pending(&self) -> &PendingCodes {
        self.items.pending.value()
    }

    /// Fails unless the code was mailed for `user`, and nothing has revoked it since.
    pub fn require_for(&self, user: &User) -> Result<(), ApiError> {
        if self.challenge.is_for(user) { Ok(()) } else { Err(ApiError::InvalidCode) }
    }

    /// Runs all that a flow does with the code, and meanwhile clears the mailbox's wrong guesses.
    /// Any failure gives the attempt back, so that neither a refusal nor an outage uses up a right
    /// code.
    pub async fn use_for<T>(
        &self,
        change: impl Future<Output = Result<T, ApiError>>,
    ) -> Result<T, ApiError> {
        let (outcome, _) = tokio::join!(change, best_effort(self.items.guesses.delete()));
        if outcome.is_err() {
            self.refund().await;
        }
        outcome
    }

    /// Gives the attempt back.
    pub async fn refund(&self) {
        self.edit(|pending| pending.refund_attempt(self.purpose, &self.challenge.digest)).await;
    }

    /// Removes the code after its use. Best effort is enough: the write to the account has already
    /// made it invalid.
    pub async fn retire(&self) {
        self.retire_and(|_| ()).await;
    }

    /// As [`Self::retire`], with another change to the same item.
    pub async fn retire_and(&self, also: impl Fn(&mut PendingCodes)) {
        let retire = |pending: &mut PendingCodes| {
            pending.remove(self.purpose, &self.challenge.digest);
            also(pending);
        };
        self.edit(retire).await;
    }

    async fn edit(&self, edit: impl Fn(&mut PendingCodes)) {
        best_effort(self.items.pending.clone().change(edit)).await;
    }
}
