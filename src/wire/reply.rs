//! The envelopes of replies.

use http::header::{ALLOW, IntoHeaderName, RETRY_AFTER, WWW_AUTHENTICATE};
use http::{HeaderValue, Response, StatusCode};
use serde::Serialize;
use serde_json::json;

use super::error::ApiError;
use crate::domain::sign_in::lockout::Locked;

pub type Reply = Response<String>;

#[derive(Serialize)]
struct Envelope<'a, T> {
    success: bool,
    message: &'a str,
    #[serde(flatten)]
    payload: T,
}

#[derive(Serialize)]
pub struct Data<T> {
    pub data: T,
}

/// 200, with the fields of `payload` beside `success` and `message`.
pub fn ok(message: &str, payload: impl Serialize) -> Reply {
    with_status(StatusCode::OK, message, payload)
}

pub fn with_data(message: &str, data: impl Serialize) -> Reply {
    ok(message, Data { data })
}

pub fn created(message: &str, payload: impl Serialize) -> Reply {
    with_status(StatusCode::CREATED, message, payload)
}

/// `needs_data` is for a page that reads `data.user` before it looks at `success`.
pub fn refusal(error: &ApiError, needs_data: bool) -> Reply {
    use ApiError::*;

    let (status, code, message) = error.describe();
    let title = match (error, status) {
        // As the published page has it.
        (MissingFields | PasswordRequired | EmailTaken, _) => &message,
        (Validation(_), _) => "Error de validación",
        (_, 401) => "No autorizado",
        (_, 403) => "Acceso denegado",
        (_, 404) => "No encontrado",
        (_, 429) => "Rate limit exceeded",
        (_, 503) => "Servicio no disponible",
        _ => "Solicitud incorrecta",
    };
    let mut payload = json!({"error": title, "code": code});
    match error {
        Validation(errors) => payload["errors"] = json!(errors),
        UserNotFound => payload["userNotFound"] = true.into(),
        // The address holds a code that works, so a page should go on to ask for it.
        ReserveWaiting(_) => payload["codeWaiting"] = true.into(),
        _ => {}
    }
    if needs_data {
        payload["data"] = json!({});
    }

    let mut reply =
        with_status(StatusCode::from_u16(status).unwrap_or_default(), &message, payload);
    match error {
        MethodNotAllowed(allow) => set(&mut reply, ALLOW, allow),
        RateLimited(wait)
        | LoginLocked(Locked { wait, .. })
        | MailLimited(wait)
        | ReserveWaiting(wait) => {
            set(&mut reply, RETRY_AFTER, &wait.to_string());
        }
        Overloaded => set(&mut reply, RETRY_AFTER, "5"),
        _ if status == 401 => set(&mut reply, WWW_AUTHENTICATE, "Bearer"),
        _ => {}
    }
    reply
}

/// Leaves out a value that cannot be a header.
pub fn set(reply: &mut Reply, name: impl IntoHeaderName, value: &str) {
    if let Ok(value) = HeaderValue::from_str(value) {
        reply.headers_mut().insert(name, value);
    }
}

fn with_status(status: StatusCode, message: &str, payload: impl Serialize) -> Reply {
    let envelope = Envelope { success: status.is_success(), message, payload };
    // Our replies are structs with text keys, which always serialise.
    let mut reply = Response::new(serde_json::to_string(&envelope).unwrap_or_default());
    *reply.status_mut() = status;
    reply
}
