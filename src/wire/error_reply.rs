//! The error envelope, and the headers that go with it.

use http::StatusCode;
use http::header::{ALLOW, RETRY_AFTER, WWW_AUTHENTICATE};
use serde::Serialize;
use serde_json::{Value, json};

use super::error::ApiError;
use super::field_error::FieldError;
use super::reply::{self, Reply};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Envelope<'a> {
    success: bool,
    error: &'a str,
    message: &'a str,
    code: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<&'a [FieldError]>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    user_not_found: bool,
    /// The address holds a code that works, so a page should go on to ask for it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    code_waiting: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    data: Option<Value>,
}

/// The shape of a route's error replies.
#[derive(Clone, Copy, PartialEq)]
pub enum ErrorShape {
    Plain,
    /// With `"data": {}`, for a page that reads `data.user` before it looks at `success`.
    WithData,
}

pub fn error_reply(error: &ApiError, shape: ErrorShape) -> Reply {
    use ApiError::*;

    let (status, code, message) = error.describe();
    let envelope = Envelope {
        success: false,
        error: title(error, status).unwrap_or(&message),
        message: &message,
        code,
        errors: if let Validation(errors) = error { Some(errors) } else { None },
        user_not_found: matches!(error, UserNotFound),
        code_waiting: matches!(error, ReserveWaiting(_)),
        data: (shape == ErrorShape::WithData).then(|| json!({})),
    };
    let mut reply = reply::json(StatusCode::from_u16(status).unwrap_or_default(), &envelope);
    match error {
        MethodNotAllowed { allow } => reply::set(&mut reply, ALLOW, allow),
        RateLimited(wait) | LoginLocked(wait) | MailLimited(wait) | ReserveWaiting(wait) => {
            reply::set(&mut reply, RETRY_AFTER, &wait.to_string());
        }
        Overloaded => reply::set(&mut reply, RETRY_AFTER, "5"),
        _ if status == 401 => reply::set(&mut reply, WWW_AUTHENTICATE, "Bearer"),
        _ => {}
    }
    reply
}

/// `None` where the published page has `error` repeat the message.
fn title(error: &ApiError, status: u16) -> Option<&'static str> {
    Some(match (error, status) {
        (ApiError::MissingFields | ApiError::PasswordRequired | ApiError::EmailTaken, _) => {
            return None;
        }
        (ApiError::Validation(_), _) => "Error de validación",
        (_, 401) => "No autorizado",
        (_, 403) => "Acceso denegado",
        (_, 404) => "No encontrado",
        (_, 429) => "Rate limit exceeded",
        (_, 503) => "Servicio no disponible",
        _ => "Solicitud incorrecta",
    })
}
