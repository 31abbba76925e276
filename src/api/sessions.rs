//! Listing the account's sessions, and ending one.

use serde_json::json;

use crate::account::access::Caller;
use crate::account::session;
use crate::app::App;
use crate::domain::clock::timestamp;
use crate::domain::sessions::devices::{Device, Devices, LISTED};
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn list(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let devices = with_own(app, request, &caller);
    let show = |device: &Device| {
        let current = device.token == caller.token;
        json!({"id": id_of(device), "device": device.label, "createdAt": device.created_at, "current": current})
    };
    let sessions: Vec<_> = devices.newest_first().into_iter().map(show).collect();
    let more = app.clock.now() < devices.unlisted_until;
    Ok(reply::ok("Sesiones obtenidas", json!({"data": {"sessions": sessions, "more": more}})))
}

pub async fn end(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let mut devices = with_own(app, request, &caller).listed.into_values();
    let device = devices.find(|device| id_of(device) == request.path_parameter);
    let token = device.ok_or(ApiError::SessionNotFound)?.token;
    // A refused write means that something else has already ended the token.
    app.users.end_token(caller.user, &token, app.clock.now()).await?;
    Ok(reply::ok("Sesión cerrada", ()))
}

/// The account's devices, always including the caller's. If that one was missing from the stored
/// list, others may be too, so the reply then says `more`.
fn with_own(app: &App, request: &Request, Caller { user, token, .. }: &Caller) -> Devices {
    let mut devices = session::live_devices(app, user, LISTED);
    if devices.listed.contains_key(&token.jti) {
        return devices;
    }
    devices.keep_newest(LISTED - 1);
    let own =
        Device { token: token.clone(), label: request.device(), created_at: timestamp(token.iat) };
    devices.listed.insert(token.jti.clone(), own);
    devices.unlisted_until = devices.unlisted_until.max(token.exp);
    devices
}

/// The first release's tokens have no `jti`.
fn id_of(device: &Device) -> &str {
    if device.token.jti.is_empty() { "current" } else { &device.token.jti }
}
