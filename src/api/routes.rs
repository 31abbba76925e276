//! The route table. A test holds it to `openapi.json` and `template.yaml`.

use std::pin::Pin;

use http::Method;

use super::error::ApiError;
use super::reply::Reply;
use super::{
    Request, google, login, meta, profile, questionnaire, register, register_with_code, reset,
};
use crate::app::App;

type Handler = for<'a> fn(&'a App, &'a Request) -> Answering<'a>;
type Answering<'a> = Pin<Box<dyn Future<Output = Result<Reply, ApiError>> + Send + 'a>>;

pub struct Route {
    pub method: Method,
    pub path: &'static str,
    /// The OpenAPI operation id, and the route's name in logs and metrics.
    pub name: &'static str,
    pub(super) handler: Handler,
}

macro_rules! routes {
    ($($method:ident $path:literal $name:literal => $handler:path,)*) => {
        &[$(Route {
            method: Method::$method,
            path: $path,
            name: $name,
            handler: |app, request| Box::pin($handler(app, request)),
        },)*]
    };
}

pub static ROUTES: &[Route] = routes! {
    POST   "/api/auth/register"               "register"            => register::register,
    POST   "/api/auth/login"                  "login"               => login::login,
    GET    "/api/auth/profile"                "getProfile"          => profile::get,
    PUT    "/api/auth/profile"                "updateProfile"       => profile::update,
    DELETE "/api/auth/profile"                "deleteProfile"       => profile::delete,
    POST   "/api/auth/register-with-code"     "registerWithCode"    => register_with_code::start,
    POST   "/api/auth/verify-registration"    "verifyRegistration"  => register_with_code::verify,
    POST   "/api/auth/resend-verification"    "resendVerification"  => register_with_code::resend,
    POST   "/api/auth/forgot-password"        "forgotPassword"      => reset::forgot,
    POST   "/api/auth/verify-code"            "verifyCode"          => reset::verify_code,
    POST   "/api/auth/reset-password"         "resetPassword"       => reset::reset,
    POST   "/api/auth/google-register"        "googleRegister"      => google::register,
    POST   "/api/auth/google"                 "googleLogin"         => google::login,
    POST   "/api/questionnaire"               "saveQuestionnaire"   => questionnaire::save,
    GET    "/api/questionnaire/{userId}"      "getQuestionnaire"    => questionnaire::get,
    PUT    "/api/questionnaire/{userId}"      "updateQuestionnaire" => questionnaire::update,
    PUT    "/api/questionnaire/user/{userId}" "updateUser"          => profile::update_by_id,
    GET    "/api/health"                      "health"              => meta::health,
    GET    "/api/openapi.json"                "openapi"             => meta::openapi,
};

impl Route {
    /// The public POST routes.
    pub(super) fn is_rate_limited(&self) -> bool {
        self.method == Method::POST && self.path.starts_with("/api/auth/")
    }

    fn serves(&self, path: &str) -> bool {
        let (parent, last) = split_last(path);
        let (our_parent, our_last) = split_last(self.path);
        parent == our_parent && (last == our_last || our_last == "{userId}" && !last.is_empty())
    }
}

pub(super) enum Match {
    Route(&'static Route),
    Preflight { allow: String },
    WrongMethod { allow: String },
    Unknown,
}

pub(super) fn find(method: &Method, path: &str) -> Match {
    let candidates = ROUTES.iter().filter(|route| route.serves(path));
    if let Some(route) = candidates.clone().find(|route| route.method == method) {
        return Match::Route(route);
    }
    let methods: Vec<_> = candidates.map(|route| route.method.as_str()).collect();
    let allow = format!("{}, OPTIONS", methods.join(", "));
    if methods.is_empty() {
        Match::Unknown
    } else if method == Method::OPTIONS {
        Match::Preflight { allow }
    } else {
        Match::WrongMethod { allow }
    }
}

/// A path's parent and its last segment, forgiving a trailing slash.
pub(super) fn split_last(path: &str) -> (&str, &str) {
    path.strip_suffix('/').unwrap_or(path).rsplit_once('/').unwrap_or_default()
}
