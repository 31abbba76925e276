//! Who gets in, for every route and every kind of caller.

use fitaiid_auth::ROUTES;
use serde_json::json;

use crate::harness::*;

/// Columns: no token, the path's owner, another customer, a moderator, an admin, a disabled admin,
/// a logged-out token. `+` gets past the check, `1` gets 401 and `3` gets 403.
const TABLE: &[(&str, &[&str])] = &[
    (
        "+++++++",
        &[
            "register",
            "login",
            "registerWithCode",
            "verifyRegistration",
            "resendVerification",
            "forgotPassword",
            "verifyCode",
            "resetPassword",
            "googleRegister",
            "googleLogin",
            "getTerms",
            "getSignUpOptions",
            "health",
            "openapi",
        ],
    ),
    (
        "1++++11",
        &[
            "getProfile",
            "listConsents",
            "saveConsents",
            "getPersonalData",
            "updateProfile",
            "deleteProfile",
            "sendVerification",
            "verifyEmail",
            "changePassword",
            "changeEmail",
            "confirmEmailChange",
            "refresh",
            "logout",
            "listSessions",
            "endSession",
            "setUpTwoStep",
            "enableTwoStep",
            "disableTwoStep",
            "getTwoStep",
            "renewRecoveryCodes",
            "saveQuestionnaire",
        ],
    ),
    ("1+33311", &["getQuestionnaire", "updateQuestionnaire", "updateUser"]),
    (
        "1333+11",
        &[
            "listUsers",
            "setUserStatus",
            "setUserRole",
            "deleteUser",
            "listWaiting",
            "withdrawWaiting",
        ],
    ),
];

#[tokio::test]
async fn every_route_admits_whom_the_table_says() {
    let service = Service::start().await;
    let (owner, admin) = (service.account(EMAIL).await, service.admin().await);
    let mut tokens = vec![String::new(), owner.token];
    for (name, role) in [("other", "customer"), ("moderator", "moderator"), ("disabled", "admin")] {
        let account = service.account(&format!("{name}@example.com")).await;
        service.patch(&admin, &account.id, "role", json!({"role": role})).await.expect(200);
        tokens.push(account.token);
    }
    service.overwrite("disabled@example.com", "isActive", json!(false)).await;
    tokens.insert(4, admin.token);
    tokens.push(service.token("admin@example.com", PASSWORD).await);
    service.act(&tokens[6], "logout", json!({})).await.expect(200);

    // The one call that ends the owner's account goes last.
    let mut routes: Vec<_> = ROUTES.iter().collect();
    routes.sort_by_key(|route| route.name == "deleteUser");
    for route in routes {
        let (expected, _) =
            TABLE.iter().find(|(_, names)| names.contains(&route.name)).expect(route.name);
        let mut seen = String::new();
        for token in &tokens {
            let request =
                service.request(route.method.as_str(), &route.path.replace("{userId}", &owner.id));
            // A body that no route can read, so that getting in changes nothing.
            let reply = request.bearer(token).bytes("{").await;
            seen.push(match (reply.status, reply.body["code"].as_str()) {
                (401, Some("INVALID_TOKEN")) => '1',
                (403, Some("FORBIDDEN")) => '3',
                (200, None) | (400, Some("INVALID_JSON")) | (404, Some("SESSION_NOT_FOUND")) => '+',
                _ => panic!("{}: {reply:?}", route.name),
            });
        }
        assert_eq!(seen, *expected, "{}", route.name);
    }
}
