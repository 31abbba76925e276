//! Spends a two-factor code, in the same write as whatever it was entered for.

use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::two_factor::{Otp, OtpRefusal, RecoveryCodes, Step, TwoFactor};
use crate::domain::user::User;
use crate::store::{SignIn, Spending};

/// What a signed-in caller enters a code for.
#[derive(Clone, Copy)]
pub enum SensitiveStep<'a> {
    /// A change that another write makes: of the password or the address, or the deletion.
    Confirm,
    TurnOff,
    Renew(&'a RecoveryCodes),
}

#[derive(Clone, Copy)]
pub enum Occasion<'a> {
    SignIn(&'a SignIn, &'a Otp),
    /// Some sessions need no code.
    BySession {
        jti: &'a str,
        otp: Option<&'a Otp>,
        action: SensitiveStep<'a>,
    },
}

/// Returns the account afterwards. If another request spends a code first, this starts over from
/// what that one left. The request's deadline bounds the rounds.
pub async fn spend(
    app: &App,
    user: &User,
    occasion: Occasion<'_>,
) -> Result<Result<User, OtpRefusal>, Outage> {
    let mut reread = None;
    loop {
        let read = reread.as_ref().unwrap_or(user);
        let Some(mut after) = read.two_factor.clone() else { break };
        after.write = random::hex::<6>()?;
        let spending = match occasion.applied_to(after, app) {
            Ok(spending) => spending,
            Err(why) => return Ok(Err(why)),
        };
        let written = match occasion {
            Occasion::SignIn(sign_in, _) => {
                app.users.record_sign_in(read, sign_in, Some(&spending)).await?
            }
            Occasion::BySession { action: SensitiveStep::TurnOff, .. } => {
                app.users.disable_two_factor(read).await?
            }
            Occasion::BySession { .. } => {
                app.users.replace_two_factor(read, &spending.after).await?
            }
        };
        if let Some(user) = written {
            return Ok(Ok(user));
        }
        let only_a_code_was_spent = |now: &User| {
            let is_same = now.stamp == user.stamp && now.google_id == user.google_id;
            is_same && now.is_active && now.two_factor != read.two_factor
        };
        match app.users.get(&user.email).await?.filter(only_a_code_was_spent) {
            Some(now) => reread = Some(now),
            None => break,
        }
    }
    Ok(Err(OtpRefusal::AccountChanged))
}

impl Occasion<'_> {
    fn applied_to(self, mut after: TwoFactor, app: &App) -> Result<Spending, OtpRefusal> {
        let (now, mut ended_session) = (app.clock.now(), None);
        match self {
            Self::SignIn(sign_in, otp) => {
                ended_session = after.spend_to_sign_in(otp, &sign_in.session.jti, now)?;
            }
            Self::BySession { jti, otp, action } => {
                if let Some(otp) = otp {
                    after.spend(otp, jti, now)?;
                    after.confirmed = Some(Step { session: jti.to_owned(), at: now });
                }
                if let SensitiveStep::Renew(codes) = action {
                    after.renew(codes, jti, now);
                }
            }
        }
        Ok(Spending { after, ended_session })
    }
}
