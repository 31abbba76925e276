//! The small commands that change one account.

use super::arguments::{Account, Confirmation};
use super::target::Target;
use crate::account::administer::Admin;
use crate::account::imported;
use crate::config::{BoxError, Env, blocked_domains};
use crate::domain::fields::email::Email;
use crate::domain::fields::mail_domain::refuse_blocked;
use crate::domain::fields::typos;
use crate::domain::history::Action;
use crate::domain::sign_in::credential::is_of_placeholder;
use crate::domain::user::{Role, User, UserId};
use crate::store::Moved;
use crate::telemetry::say;

pub const ALL_IS_REVOKED: &str =
    "Its password, tokens, mailed codes, invitations, Google link and known networks are revoked.";
const CHANGED_MEANWHILE: &str =
    "the account changed, moved or was deleted just now; look it up with `show`";

/// An account that an operator is about to change.
pub struct OneAccount<'a> {
    target: Target<'a>,
    admin: Admin,
    user: User,
    is_named_by_id: bool,
}

impl<'a> OneAccount<'a> {
    pub async fn find(
        target: Target<'a>,
        command: &'static str,
        Account { account, reason }: Account,
    ) -> Result<Self, BoxError> {
        let admin = target.admin(command, reason).await?;
        let user = target.account(&account).await?;
        Ok(Self { target, admin, user, is_named_by_id: UserId::parse(&account.into()).is_ok() })
    }

    /// Makes the change, and then says `outcome`.
    async fn apply(self, action: Action, outcome: &str) -> Result<(), BoxError> {
        self.admin.apply(self.user, action).await?.ok_or(CHANGED_MEANWHILE)?;
        say(outcome);
        Ok(())
    }

    pub async fn disable(self) -> Result<(), BoxError> {
        let outcome = if self.user.is_active {
            "The account is disabled, and its tokens are revoked."
        } else {
            "The account was disabled already, and stays so."
        };
        self.apply(Action::Disabled, outcome).await
    }

    pub async fn enable(self) -> Result<(), BoxError> {
        let outcome = if self.user.is_active {
            "The account is enabled already, so nothing was changed."
        } else {
            "The account is enabled, and its user can sign in again."
        };
        self.apply(Action::Enabled, outcome).await
    }

    /// This is how the first admin is made.
    pub async fn set_role(self, role: Role) -> Result<(), BoxError> {
        if role > self.user.role && !self.user.mailbox_proved && !self.is_named_by_id {
            return Err("this account has not proved its mailbox, so anyone may have registered it. Have its user \
                        verify it in Mi cuenta, or through send-verification and verify-email. If you know whose it \
                        is, name it by its id".into());
        }
        let (old, new) = (self.user.role.as_str(), role.as_str());
        let outcome = if role == self.user.role {
            format!("The account's role is {new} already, so nothing was changed.")
        } else {
            format!("The account's role is now {new}. It was {old}.")
        };
        self.apply(Action::RoleSet { role }, &outcome).await
    }

    /// For someone who has lost their phone and their recovery codes.
    pub async fn reset_two_factor(self) -> Result<(), BoxError> {
        if self.user.two_factor.is_none() {
            say("This account's two-factor authentication is off already, so nothing was changed.");
            return Ok(());
        }
        let outcome = "Its two-factor authentication is off, and its tokens are revoked.";
        self.apply(Action::TwoFactorReset, outcome).await
    }

    /// Shuts out whoever has the password, until the account's user sets a new one.
    pub async fn force_reset(self) -> Result<(), BoxError> {
        let hash = self.user.possible_placeholder();
        let was_placeholder = hash.is_some_and(|hash| is_of_placeholder(&hash).unwrap_or(false));
        let outcome = "Its password is erased and its tokens are revoked. Its user now gets in by a password reset.";
        self.apply(Action::PasswordErased { was_placeholder }, outcome).await
    }

    pub async fn delete(self, confirmation: Confirmation) -> Result<(), BoxError> {
        if self.user.role == Role::Admin {
            return Err("this account is an admin's; make it a customer with set-role first".into());
        }
        let name = self.user.full_name();
        confirmation.ask(&format!(
            "This deletes the account of {name}. A receiver of events erases its data too."
        ))?;

        self.target.forget_registration(&self.user).await;
        if !self.admin.delete(&self.user).await? {
            return Err(CHANGED_MEANWHILE.into());
        }
        say("deleted");
        Ok(())
    }

    /// Gives the account to the reader of another address, after a lost mailbox.
    pub async fn set_email(self, to: Email, confirmation: Confirmation) -> Result<(), BoxError> {
        let Self { target, admin, user, .. } = self;
        if user.email == to {
            return Err("the account has this address already, so nothing was changed; force-reset revokes its password and tokens".into());
        }
        let holder = imported::find_by_mailbox(&target.users, &to).await?;
        if let Some(holder) = holder.filter(|holder| holder.id != user.id) {
            let id = holder.id.as_str();
            return Err(format!("the account {id} has that address; move or delete that one first, or choose another address").into());
        }
        confirmation.ask(&plan_of_move(&user, &to))?;

        let first = Action::PasswordErased { was_placeholder: false };
        let action = Action::EmailChanged { to: to.clone() };
        let moved = match target.users.shut_out_and_move(&user, &to, [&first, &action], &admin.actor).await? {
            Moved::Yes(moved) => moved,
            Moved::AddressTaken => return Err("that address was taken just now, so the account stays at its own, but its password and tokens are revoked; look the address up with `show`".into()),
            Moved::Revoked => return Err(CHANGED_MEANWHILE.into()),
        };
        target.forget_registration(&user).await;
        admin.report(&action, &user, &moved).await;
        let to = to.as_str();
        say(format!("moved to {to}. Its user now gets in by a password reset at that address."));
        Ok(())
    }
}

pub fn new_address(env: &Env, address: &str) -> Result<Email, BoxError> {
    let email = Email::parse(&address.into())
        .map_err(|_| "ADDRESS must be a valid address that mail can reach")?;
    if let Err(error) = typos::refuse_impossible(&email) {
        let advice =
            error.suggestion.map_or("check it".into(), |meant| format!("did you mean {meant}?"));
        return Err(format!("ADDRESS cannot exist; {advice}").into());
    }
    refuse_blocked(&blocked_domains(env), &email)
        .map_err(|_| "ADDRESS is at one of BLOCKED_EMAIL_DOMAINS; choose another")?;
    Ok(email)
}

fn plan_of_move(user: &User, to: &Email) -> String {
    let (name, address) = (user.full_name(), to.as_str());
    let mut plan =
        format!("This moves the account of {name} to {address}, with its id and data.\n");
    plan += ALL_IS_REVOKED;
    if user.two_factor.is_some() {
        plan += "\nTwo-factor stays on. If the user has no code, or did not turn it on, run reset-two-step too.";
    }
    if !user.is_active {
        plan += "\nThe account stays disabled until you run enable.";
    }
    if let Some(meant) = typos::refuse_likely_typo(to).err().and_then(|error| error.suggestion) {
        plan += &format!("\nThat address looks mistyped. Did you mean {meant}?");
    }
    plan
}
