//! Mails the notices that an account's holder causes.

use crate::app::App;
use crate::domain::user::User;
use crate::services::deadline::best_effort;
use crate::services::mail::Notice;
use crate::store::Counter;

/// A mailbox that nobody has proved gets only this many notices a day. Anyone can register a stranger's
/// address, and then flood it by changing the password.
const PER_DAY_IF_UNPROVED: u32 = 5;

pub async fn send(app: &App, user: &User, notice: Notice<'_>) {
    if !user.mailbox_proved {
        let counted = app.state.count(Counter::Notices(&user.email), PER_DAY_IF_UNPROVED);
        if best_effort(counted).await != Some(true) {
            return;
        }
    }
    app.mailer.notify(user, notice).await;
}
