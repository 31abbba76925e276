//! An HTTP request, whether it came from API Gateway or the local server.

use std::net::IpAddr;

use encoding_rs::UTF_8;
use http::header::{AUTHORIZATION, CONTENT_ENCODING, CONTENT_TYPE, ORIGIN, USER_AGENT};
use http::{HeaderMap, Method};

use super::body::{MAX_BODY_BYTES, decode, form};
use super::client::Client;
use super::error::ApiError;
use super::fields::Fields;
use crate::domain::sign_in::network::Network;
use crate::domain::user::UserId;

pub struct Request {
    /// The gateway's id for the request, if it came through one.
    pub id: Option<String>,
    pub method: Method,
    /// What the router sees: without a stage or a domain's base path.
    pub path: String,
    /// The path as the client sent it.
    pub public_path: String,
    /// Form-encoded, as it follows the `?`.
    pub query: String,
    /// The value of the path's `{parameter}`. The router fills it in.
    pub path_parameter: String,
    pub headers: HeaderMap,
    /// From the gateway's context or the socket; never from a header, which the caller writes.
    pub caller: Option<IpAddr>,
    pub body: Result<Vec<u8>, ApiError>,
}

impl Request {
    pub fn bytes(&self) -> Result<&[u8], ApiError> {
        let bytes = self.body.as_deref().map_err(ApiError::clone)?;
        if bytes.len() > MAX_BODY_BYTES { Err(ApiError::BodyTooLarge) } else { Ok(bytes) }
    }

    pub fn fields(&self) -> Result<Fields, ApiError> {
        let content_type = self.headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let coding = self.headers.get(CONTENT_ENCODING);
        let compressed =
            coding.is_some_and(|coding| !coding.as_bytes().eq_ignore_ascii_case(b"identity"));
        // The header alone refuses nothing: a gateway may have unpacked the body already.
        let values = decode(self.bytes()?, content_type.unwrap_or_default());
        values
            .map(Fields::new)
            .map_err(|error| if compressed { ApiError::BodyCompressed } else { error })
    }

    pub fn query_fields(&self) -> Result<Fields, ApiError> {
        let unreadable =
            ApiError::BodyNotText.with_message("Los parámetros de la URL deben estar en UTF-8");
        form(self.query.as_bytes(), UTF_8).map(Fields::new).or(Err(unreadable))
    }

    /// The origin of the page that sent it. An unreadable header gives "", which no list allows.
    pub fn origin(&self) -> Option<&str> {
        self.headers.get(ORIGIN).map(|value| value.to_str().unwrap_or_default())
    }

    pub fn client(&self) -> Client<'_> {
        let header = |name| self.headers.get(name).and_then(|value| value.to_str().ok());
        Client {
            network: Network::of(self.caller),
            user_agent: header(USER_AGENT).unwrap_or_default(),
            token: header(AUTHORIZATION).and_then(bearer_token),
        }
    }

    pub fn path_user_id(&self) -> Result<UserId, ApiError> {
        UserId::parse(&self.path_parameter.as_str().into())
            .map_err(|error| ApiError::field("userId", error))
    }
}

fn bearer_token(authorization: &str) -> Option<&str> {
    let (scheme, token) = authorization.trim().split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

/// A base URL that ends in a slash, joined to a path that starts with one, gives `//api/…`.
/// Slashes at the end stay: there they mark an id that was left empty.
pub fn single_slashed(path: &str) -> String {
    let body = path.trim_end_matches('/');
    let segments = body.split('/').filter(|segment| !segment.is_empty());
    segments.flat_map(|segment| ["/", segment]).chain([&path[body.len()..]]).collect()
}
