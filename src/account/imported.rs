//! Finds users who were imported from FitAiid's old backend.
//!
//! It rewrote addresses before storing them (`ana.ruiz@gmail.com` became `anaruiz@gmail.com`), and
//! its users still type the original. It marked Google users only by a placeholder password.
//!
//! At Yahoo the rewritten form can be another person's mailbox. So which look-up is safe depends on
//! what follows it:
//!
//! | To | Use |
//! |---|---|
//! | Check a password, which itself proves whose account it is | [`find_each`] |
//! | Mail a code to the stored address | [`find`] |
//! | Check that code, where the address is all that is needed | [`stored_form`] |
//! | Sign in the user whom Google names | [`find_for_google`] |
//! | Act on an account without its user's proof, or ask if a mailbox is free | [`find_by_mailbox`] |
//! | Write to an address that a code has proved; the write finds an exact match | [`alias_of_mailbox`] |
//! | Write to an address that no code has proved | [`refuse_alias`] |

use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::sign_in::credential::is_of_placeholder;
use crate::domain::user::{Proof, User};
use crate::store::Users;
use crate::wire::error::ApiError;

/// The account that someone means by typing this address.
pub async fn find(users: &Users, typed: &Email) -> Result<Option<User>, Outage> {
    let (exact, rewritten) = tokio::try_join!(users.get(typed), rewritten(users, typed))?;
    Ok(exact.or(rewritten))
}

/// As [`find`], for an address that Google has verified. Only at Gmail is the rewritten form surely
/// the same mailbox.
pub async fn find_for_google(users: &Users, verified: &Email) -> Result<Option<User>, Outage> {
    if verified.is_gmail() { find(users, verified).await } else { users.get(verified).await }
}

/// As [`find`], but only an account whose mail reaches the same mailbox as `typed`.
pub async fn find_by_mailbox(users: &Users, typed: &Email) -> Result<Option<User>, Outage> {
    let (exact, alias) = tokio::try_join!(users.get(typed), alias_of_mailbox(users, typed))?;
    Ok(exact.or(alias))
}

/// The imported account that has this mailbox under another form of its address.
pub async fn alias_of_mailbox(users: &Users, typed: &Email) -> Result<Option<User>, Outage> {
    if typed.rewritten().is_some() && typed.may_be_another_mailbox() {
        return Ok(None);
    }
    rewritten(users, typed).await
}

/// One person can have two accounts: under the typed address, and under its rewritten form.
pub async fn find_each(users: &Users, typed: &Email) -> Result<Vec<User>, Outage> {
    let (exact, rewritten) = tokio::try_join!(users.get(typed), rewritten(users, typed))?;
    // The old backend's login rewrote the address, so an imported password most likely belongs to
    // the rewritten account.
    let exact_first = exact.as_ref().is_some_and(|exact| exact.password_hash.is_some());
    let both = if exact_first { [exact, rewritten] } else { [rewritten, exact] };
    Ok(both.into_iter().flatten().collect())
}

/// The stored address of the account that `typed` means. It reads the table only for an address
/// that the old backend would have rewritten.
pub async fn stored_form(users: &Users, typed: Email) -> Result<Email, Outage> {
    let imported = if typed.rewritten().is_some() { find(users, &typed).await? } else { None };
    Ok(imported.map_or(typed, |user| user.email))
}

/// Refuses an address that an imported user types for an account stored under another form.
pub async fn refuse_alias(users: &Users, email: &Email, proof: &Proof) -> Result<(), ApiError> {
    // Outside Gmail the two forms may be different mailboxes, and Google has verified this one.
    let is_own_mailbox = proof.google_id().is_some() && !email.is_gmail();
    if !is_own_mailbox && rewritten(users, email).await?.is_some() {
        return Err(ApiError::EmailTaken);
    }
    Ok(())
}

/// Whether the old backend made this account for a Google user who has not come back yet.
pub async fn awaits_google(app: &App, user: &User) -> Result<bool, ApiError> {
    let Some(hash) = user.possible_placeholder() else { return Ok(false) };
    Ok(app.hasher.reserve()?.run(move || is_of_placeholder(&hash)).await?)
}

async fn rewritten(users: &Users, typed: &Email) -> Result<Option<User>, Outage> {
    let Some(stored) = typed.rewritten() else { return Ok(None) };
    Ok(users.get(&stored).await?.filter(|user| user.answers_to(typed)))
}
