//! `show`: prints an account, without its hashes or secrets.

use std::time::SystemTime;

use serde_json::json;

use super::target;
use crate::config::{Env, StartError};
use crate::domain::clock::{Clock, timestamp};
use crate::domain::sessions::list::{LISTED, Session};
use crate::telemetry::print;
use crate::wire::public_user::{PublicUser, personal_data};

pub async fn run(env: &Env, account: &str, all: bool) -> Result<(), StartError> {
    let user = target::account(&target::users(env).await?, account).await?;
    let now = Clock::new(SystemTime::now).now();
    // Any time after now will do for the expiry of tokens that were never listed.
    let sessions = user.live_sessions(LISTED, now, now + 1);
    let show = |session: &Session| json!({"device": session.label, "createdAt": session.created_at, "expiresAt": timestamp(session.token.exp)});

    let mut view = if all { personal_data(&user) } else { json!(PublicUser::for_admin(&user)) };
    view["hasPassword"] = user.credential().is_some().into();
    view["hasGoogle"] = user.google_id.is_some().into();
    view["recoveryCodesLeft"] = user.recovery_codes_left().into();
    view["devices"] = sessions.newest_first().into_iter().map(show).collect();
    view["moreDevices"] = (now < sessions.unlisted_until).into();
    Ok(print(format!("{view:#}"))?)
}
