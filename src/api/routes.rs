//! The route table, and the router built from it. A test compares the table with `openapi.json`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use futures_util::future::BoxFuture;
use http::Method;
use matchit::Router;

use super::{
    admin, admin_list, admin_waiting, change_email, change_password, consents, google, login, meta,
    profile, questionnaire, reset, sessions, two_factor, verify_email,
};
use crate::account::{access, rate_limit};
use crate::app::App;
use crate::signup::abuse_checks::AbuseChecks;
use crate::signup::register;
use crate::signup::{by_code, by_google, redeem};
use crate::wire::error::ApiError;
use crate::wire::reply::Reply;
use crate::wire::request::{Request, single_slashed};

type Handler = for<'a> fn(&'a App, &'a Request) -> BoxFuture<'a, Result<Reply, ApiError>>;

pub struct Route {
    pub method: Method,
    pub path: &'static str,
    /// The OpenAPI operation id, and the route's name in logs.
    pub name: &'static str,
    pub(super) handler: Handler,
}

/// Wraps a handler in the two checks that its line of the table names.
///
/// - Who may call: `anyone`; or `signed_in`, `path_user` or `admin`, where the handler is given the
///   `Caller` that [`access`] has checked.
/// - The per-IP rate limit: `unlimited`; `limited`, before the handler; or `concurrent`, where the
///   handler is given [`AbuseChecks`] to run during its own work.
macro_rules! guarded {
    (anyone concurrent $handler:path) => {
        |app, request| {
            Box::pin(async move {
                let checks = AbuseChecks::start(app, request.client()).await?;
                let reply = $handler(app, request, &checks).await;
                checks.check_rate_limit().await.and(reply)
            })
        }
    };
    (anyone limited $handler:path) => {
        |app, request| {
            Box::pin(async move {
                rate_limit::check(app, request.client()).await?;
                $handler(app, request).await
            })
        }
    };
    (signed_in limited $handler:path) => {
        |app, request| {
            Box::pin(async move {
                let client = request.client();
                let (within_limit, caller) =
                    tokio::join!(rate_limit::check(app, client), access::signed_in(app, client));
                within_limit?;
                $handler(app, request, caller?).await
            })
        }
    };
    (anyone unlimited $handler:path) => {
        |app, request| Box::pin($handler(app, request))
    };
    (path_user unlimited $handler:path) => {
        |app, request| {
            Box::pin(async move {
                let caller = access::signed_in(app, request.client()).await?;
                $handler(app, request, caller.require_own(&request.path_user_id()?)?).await
            })
        }
    };
    ($access:ident unlimited $handler:path) => {
        |app, request| {
            Box::pin(async move {
                let caller = access::$access(app, request.client()).await?;
                $handler(app, request, caller).await
            })
        }
    };
}

macro_rules! routes {
    ($($method:ident $path:literal $name:literal $access:ident $limit:ident => $handler:path,)*) => {
        &[$(Route { method: Method::$method, path: $path, name: $name, handler: guarded!($access $limit $handler) },)*]
    };
}

pub static ROUTES: &[Route] = routes! {
    POST   "/api/auth/register"                "register"            anyone    concurrent => register::register,
    POST   "/api/auth/login"                   "login"               anyone    concurrent => login::login,
    GET    "/api/auth/profile"                 "getProfile"          signed_in unlimited  => profile::get,
    PUT    "/api/auth/profile"                 "updateProfile"       signed_in unlimited  => profile::update,
    DELETE "/api/auth/profile"                 "deleteProfile"       signed_in unlimited  => profile::delete,
    GET    "/api/auth/personal-data"           "getPersonalData"     signed_in unlimited  => profile::download,
    POST   "/api/auth/register-with-code"      "registerWithCode"    anyone    concurrent => by_code::start,
    POST   "/api/auth/verify-registration"     "verifyRegistration"  anyone    limited    => redeem::verify,
    POST   "/api/auth/resend-verification"     "resendVerification"  anyone    limited    => by_code::resend,
    POST   "/api/auth/forgot-password"         "forgotPassword"      anyone    limited    => reset::forgot,
    POST   "/api/auth/verify-code"             "verifyCode"          anyone    limited    => reset::verify_code,
    POST   "/api/auth/reset-password"          "resetPassword"       anyone    limited    => reset::reset,
    POST   "/api/auth/google-register"         "googleRegister"      anyone    limited    => by_google::register,
    POST   "/api/auth/google"                  "googleLogin"         anyone    limited    => google::login,
    POST   "/api/auth/send-verification"       "sendVerification"    signed_in limited    => verify_email::send,
    POST   "/api/auth/verify-email"            "verifyEmail"         signed_in limited    => verify_email::verify,
    POST   "/api/auth/change-password"         "changePassword"      signed_in limited    => change_password::change,
    POST   "/api/auth/change-email"            "changeEmail"         signed_in limited    => change_email::start,
    POST   "/api/auth/confirm-email-change"    "confirmEmailChange"  signed_in limited    => change_email::confirm,
    POST   "/api/auth/refresh"                 "refresh"             signed_in unlimited  => sessions::refresh,
    POST   "/api/auth/logout"                  "logout"              signed_in unlimited  => sessions::logout,
    GET    "/api/auth/sessions"                "listSessions"        signed_in unlimited  => sessions::list,
    DELETE "/api/auth/sessions/{sessionId}"    "endSession"          signed_in unlimited  => sessions::end,
    GET    "/api/auth/two-step"                "getTwoStep"          signed_in unlimited  => two_factor::status,
    POST   "/api/auth/two-step/setup"          "setUpTwoStep"        signed_in limited    => two_factor::setup,
    POST   "/api/auth/two-step/enable"         "enableTwoStep"       signed_in limited    => two_factor::enable,
    POST   "/api/auth/two-step/disable"        "disableTwoStep"      signed_in limited    => two_factor::disable,
    POST   "/api/auth/two-step/recovery-codes" "renewRecoveryCodes"  signed_in limited    => two_factor::renew_recovery_codes,
    GET    "/api/auth/sign-up-options"         "getSignUpOptions"    anyone    unlimited  => meta::signup_options,
    GET    "/api/auth/terms"                   "getTerms"            anyone    unlimited  => consents::terms,
    GET    "/api/auth/consents"                "listConsents"        signed_in unlimited  => consents::history,
    POST   "/api/auth/consents"                "saveConsents"        signed_in unlimited  => consents::decide,
    POST   "/api/questionnaire"                "saveQuestionnaire"   signed_in unlimited  => questionnaire::save,
    GET    "/api/questionnaire/{userId}"       "getQuestionnaire"    path_user unlimited  => questionnaire::get,
    PUT    "/api/questionnaire/{userId}"       "updateQuestionnaire" path_user unlimited  => questionnaire::update,
    PUT    "/api/questionnaire/user/{userId}"  "updateUser"          path_user unlimited  => profile::update,
    GET    "/api/admin/users"                  "listUsers"           admin     unlimited  => admin_list::list,
    PATCH  "/api/admin/users/{userId}/status"  "setUserStatus"       admin     unlimited  => admin::set_status,
    PATCH  "/api/admin/users/{userId}/role"    "setUserRole"         admin     unlimited  => admin::set_role,
    DELETE "/api/admin/users/{userId}"         "deleteUser"          admin     unlimited  => admin::delete,
    GET    "/api/admin/waiting"                "listWaiting"         admin     unlimited  => admin_waiting::list,
    DELETE "/api/admin/waiting"                "withdrawWaiting"     admin     unlimited  => admin_waiting::withdraw,
    GET    "/api/health"                       "health"              anyone    unlimited  => meta::health,
    GET    "/api/openapi.json"                 "openapi"             anyone    unlimited  => meta::openapi,
};

static ROUTER: LazyLock<Router<Vec<&Route>>> = LazyLock::new(|| {
    let mut by_path = BTreeMap::<_, Vec<_>>::new();
    for route in ROUTES {
        by_path.entry(route.path).or_default().push(route);
    }
    let mut router = Router::new();
    for (path, routes) in by_path {
        // Only a malformed path fails here. It would answer 404, which the tests would notice.
        let _ = router.insert(path, routes);
    }
    router
});

/// The route, and the value of its path parameter, if it has one.
pub(super) fn find(method: &Method, path: &str) -> Result<(&'static Route, String), ApiError> {
    let path = single_slashed(path);
    let found = ROUTER.at(path.strip_suffix('/').unwrap_or(&path)).or(Err(ApiError::NotFound))?;
    let method = if method == Method::HEAD { &Method::GET } else { method };
    if let Some(route) = found.value.iter().find(|route| route.method == method) {
        return Ok((route, found.params.iter().map(|(_, value)| value).collect()));
    }
    let methods: Vec<_> = found.value.iter().map(|route| route.method.as_str()).collect();
    Err(ApiError::MethodNotAllowed(format!("{}, OPTIONS", methods.join(", "))))
}
