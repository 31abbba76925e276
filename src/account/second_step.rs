//! Asking for the second step's code, and spending it.

use super::lockout::Tries;
use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::two_step::{Otp, TwoStep};
use crate::domain::user::User;
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

#[derive(Clone, Copy, PartialEq)]
pub enum Spend {
    ToSignIn,
    ToTurnOff,
}

/// Every way to a new session passes here, once the password or Google has proved right.
pub async fn require(app: &App, request: &Request, user: &User) -> Result<(), ApiError> {
    let Some(step) = user.two_step.as_ref().filter(|_| user.is_active) else { return Ok(()) };
    let mut fields = request.fields()?;
    let otp = fields.optional("otp", Otp::parse);
    let otp = fields.finish(Some(otp))?.ok_or(ApiError::TwoStepRequired)?;
    spend(app, user, step, &otp, Spend::ToSignIn).await?.map(drop).ok_or(ApiError::InvalidOtp)
}

/// The account afterwards, or `None` for a code that is wrong or spent.
pub async fn spend(
    app: &App,
    user: &User,
    step: &TwoStep,
    otp: &Otp,
    why: Spend,
) -> Result<Option<User>, ApiError> {
    let counted = Tries::at_second_step(app, user, step).count().await?;
    let Some(after) = store(app, user, otp, why).await? else {
        if counted.fail().await {
            app.mailer.notify(user, Notice::TwoStepLocked).await;
        }
        return Ok(None);
    };
    counted.clear_count().await;
    if let Otp::Recovery(_) = otp {
        telemetry::audit("recovery_code_used", &user.id);
        let left = after.two_step.as_ref().map_or(0, |step| step.recovery.len());
        app.mailer.notify(user, Notice::RecoveryCodeUsed { left }).await;
    }
    Ok(Some(after))
}

/// Each lost round is another code's win, and the request's deadline bounds them.
async fn store(app: &App, user: &User, otp: &Otp, why: Spend) -> Result<Option<User>, Outage> {
    let mut latest = None;
    loop {
        let read = latest.as_ref().unwrap_or(user);
        let left = read.two_step.as_ref().and_then(|step| step.spending(otp, app.clock.now()));
        let Some(mut left) = left else { return Ok(None) };
        left.write = random::hex::<6>()?;
        if let Some(after) =
            app.users.spend_otp(read, Some(&left).filter(|_| why == Spend::ToSignIn)).await?
        {
            return Ok(Some(after));
        }
        latest =
            app.users.get(&user.email).await?.filter(|it| it.stamp == user.stamp && it.is_active);
        if latest.is_none() {
            return Ok(None);
        }
    }
}
