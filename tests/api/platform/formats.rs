//! Items written by each released format version still open.

use serde_json::{Value, json};

use crate::harness::process::run_beside;
use crate::harness::*;

/// Written at `START` under `SECRET`. Never edit it: add a file for each new version.
const VERSION_1: &str = include_str!("../../fixtures/format-1.json");

/// The same, with the optional attributes of the release that added an account's whole life.
const VERSION_1_EXTENDED: &str = include_str!("../../fixtures/format-1-extended.json");
/// As a request leaves the lockout when it dies during the fifth try, 5 s after `START`.
const VERSION_1_OPEN_TRY: &str = include_str!("../../fixtures/format-1-open-try.json");
const VERSION_2: &str = include_str!("../../fixtures/format-2.json");
pub const VERSION_2_D69C993: &str = include_str!("../../fixtures/format-2-d69c993.json");
/// What these commits wrote, under `SECRET` and at the time that each file gives.
const RELEASES: [&str; 4] = [
    include_str!("../../fixtures/format-3-9257986.json"),
    VERSION_2_D69C993,
    include_str!("../../fixtures/format-2-fcdcaf2.json"),
    include_str!("../../fixtures/format-2-e5a180e.json"),
];

pub async fn load(service: &Service, fixture: &str) -> Value {
    let fixture: Value = serde_json::from_str(fixture).unwrap();
    for (items, table) in [("users", &service.users), ("state", &service.state)] {
        for item in fixture[items].as_array().unwrap() {
            service.put(table, item).await;
        }
    }
    fixture
}

#[tokio::test]
async fn version_1_opens_whole_with_its_optional_attributes() {
    let service = Service::start().await;
    let fixture = load(&service, VERSION_1_EXTENDED).await;
    let clear = |name: &str| text(&fixture["clear"][name]);
    // That release listed no token.
    for unlisted in ["token", "endedToken", "vouchedToken"] {
        service.profile(&clear(unlisted)).await.expect(401);
    }
    let token = service.token(EMAIL, PASSWORD).await;
    assert_eq!(service.profile(&token).await.expect(200)["user"], fixture["clear"]["user"]);
    service.post("register", john(json!({}))).header("Idempotency-Key", "k").await.expect(201);
    service
        .act(&token, "verify-email", json!({"code": clear("verificationCode")}))
        .await
        .expect(200);
    service
        .act(&token, "confirm-email-change", json!({"code": clear("changeCode")}))
        .await
        .expect(200);
    service.login("john@example.org", PASSWORD).await.expect(200);

    service.login("test.user+gym@gmail.com", "Gmail-clave-33").await.expect(200);
    service.reset("testuser@gmail.com", &clear("resetCode")).await.expect(200);
    service.login("test@yahoo.com", "Yahoo-clave-34").await.refused(429, "LOGIN_LOCKED");

    let enter = |password: Option<&str>| {
        let body = json!({"email": "ana@example.com", "code": clear("registrationCode"), "password": password});
        service.post("verify-registration", body).caller("192.0.2.1")
    };
    enter(None).await.refused(400, "CODE_CONTESTED");
    enter(Some(PASSWORD)).await.expect(201);

    let by_admin = "marta@example.com";
    service.login(by_admin, PASSWORD).await.expect(200);
    service
        .post("google", json!({"idToken": id_token::google(by_admin, json!({}))}))
        .await
        .expect(200);
    service.login(by_admin, PASSWORD).await.expect(401);
}

#[tokio::test]
async fn a_try_that_was_left_open_counts_until_its_wait_is_over() {
    let service = Service::start().await;
    load(&service, VERSION_1_OPEN_TRY).await;
    service.advance(34);
    service.login("john@example.com", PASSWORD).await.refused(429, "LOGIN_LOCKED");
    service.advance(1);
    service.login("john@example.com", PASSWORD).await.expect(200);
}

#[tokio::test]
async fn version_2_opens_whole() {
    let service = Service::start().await;
    let fixture = load(&service, VERSION_2).await;
    let clear = |name: &str| text(&fixture["clear"][name]);
    let token = clear("token");
    assert_eq!(service.profile(&token).await.expect(200)["user"], fixture["clear"]["user"]);
    let sessions = service.request("GET", "/api/auth/sessions").bearer(&token).await.expect(200);
    assert_eq!(sessions["data"], fixture["clear"]["sessions"]);
    let login =
        |otp: String| service.post("login", john(json!({"email": "john@example.org", "otp": otp})));
    for spent in [app_code(&clear("secret"), START), clear("spentRecoveryCode")] {
        login(spent).await.refused(401, "INVALID_OTP");
    }
    for unspent in [app_code(&clear("secret"), START + 30), clear("recoveryCode")] {
        login(unspent).await.expect(200);
    }
    service.reset("eva@example.com", &clear("resetCode")).await.expect(200);
    let otp = json!({"otp": app_code(&clear("pendingSecret"), START)});
    service.act(&clear("pendingToken"), "two-step/enable", otp).await.expect(200);
    let summary = run_beside(&service, &["import", "-"], clear("deletedExport")).await.expect(0);
    assert!(summary.contains("1 deleted"), "{summary}");
}

#[tokio::test]
async fn each_releases_data_opens_whole() {
    for fixture in RELEASES {
        opens_whole(fixture).await;
    }
}

async fn opens_whole(fixture: &str) {
    let service = Service::start().await;
    let fixture = load(&service, fixture).await;
    service.set_time(fixture["clear"]["writtenAt"].as_u64().unwrap());
    let clear = |name: &str| text(&fixture["clear"][name]);
    let token = clear("token");
    assert_eq!(service.profile(&token).await.expect(200)["user"], fixture["clear"]["user"]);
    let sessions = service.request("GET", "/api/auth/sessions").bearer(&token).await.expect(200);
    assert_eq!(sessions["data"], fixture["clear"]["sessions"]);
    service.profile(&clear("endedToken")).await.expect(401);
    let login = |otp| service.post("login", john(json!({"otp": clear(otp)})));
    login("spentRecoveryCode").await.refused(401, "INVALID_OTP");
    login("recoveryCode").await.expect(200);
    let otp = json!({"otp": app_code(&clear("pendingSecret"), service.now())});
    service.act(&clear("pendingToken"), "two-step/enable", otp).await.expect(200);

    let marta = john(json!({"email": "marta@example.com"}));
    service.post("login", marta.clone()).caller("192.0.2.9").await.refused(429, "LOGIN_LOCKED");
    let replay = service.post("register", marta).header("Idempotency-Key", "k").await.expect(201);
    assert_eq!(replay["data"]["token"], clear("keyedToken"));
    let code = json!({"code": clear("changeCode")});
    service.act(&clear("keyedToken"), "confirm-email-change", code).await.expect(200);

    let enter = |email, code, password: Option<&str>| {
        let body = json!({"email": email, "code": clear(code), "password": password});
        service.post("verify-registration", body).caller("192.0.2.1")
    };
    enter("ana@example.com", "registrationCode", None).await.refused(400, "CODE_CONTESTED");
    enter("ana@example.com", "registrationCode", Some(PASSWORD)).await.expect(201);
    // Where an admin invited him from two networks, the newer invitation holds.
    let invited = enter("luis@example.com", "invitationCode", None).await.expect(201);
    assert_eq!(invited["user"]["role"], "moderator");
    service.login("luis@example.com", NEW_PASSWORD).await.expect(401);
    let shown = run_beside(&service, &["show", &clear("deletedId")], "").await;
    assert!(shown.err.contains("was deleted at"), "{}", shown.err);
}

#[tokio::test]
async fn every_versions_accounts_come_back_whole_from_an_export() {
    for fixture in [VERSION_1, VERSION_1_EXTENDED, VERSION_2].into_iter().chain(RELEASES) {
        let (service, copy) = (Service::start().await, Service::start().await);
        load(&service, fixture).await;
        let export = run_beside(&service, &["export", "--include-deleted"], "").await.expect(0);
        assert_eq!(run_beside(&copy, &["import", "-"], export).await.expect(0).lines().count(), 1);

        // An export that the old release made holds its items as they are.
        let (from_old, old_items) = (Service::start().await, service.items(&service.users).await);
        let old_export: String = old_items.iter().map(|item| format!("{item}\n")).collect();
        run_beside(&from_old, &["import", "-"], old_export).await.expect(0);

        for (old, restored) in old_items.iter().flat_map(|it| [(it, &copy), (it, &from_old)]) {
            let new = restored.stored(&text(&old["email"])).await;
            let is_replaced = |name: &str| {
                name.to_lowercase().ends_with("stamp")
                    || [
                        "formatVersion",
                        "devices",
                        "sessions",
                        "logouts",
                        "receipt",
                        "moved",
                        "twoStep",
                    ]
                    .contains(&name)
            };
            for (name, value) in old.as_object().unwrap().iter().filter(|it| !is_replaced(it.0)) {
                assert_eq!(&new[name], value, "{name}");
            }
            for part in ["secret", "recovery", "lastStep"] {
                assert_eq!(new["twoStep"][part], old["twoStep"][part]);
            }
            assert_eq!((&new["formatVersion"], &new["devices"]), (&json!(3), &Value::Null));
        }
    }
}

async fn on_version_2_data() -> (Service, impl Fn(&str) -> String) {
    let service = Service::start().await;
    let clear = load(&service, VERSION_2_D69C993).await["clear"].take();
    service.set_time(clear["writtenAt"].as_u64().unwrap());
    (service, move |name: &str| text(&clear[name]))
}

#[tokio::test]
async fn reading_writes_nothing_and_the_first_write_leaves_no_old_attribute_or_ended_token() {
    let (service, clear) = on_version_2_data().await;
    let old = service.stored(EMAIL).await;
    let ended = id_token::payload(&clear("endedToken"))["jti"].take();
    assert!(old["devices"]["listed"][text(&ended)].is_object());
    service.profile(&clear("token")).await.expect(200);
    assert_eq!(service.stored(EMAIL).await, old);

    let edit = service.request("PUT", "/api/auth/profile").bearer(&clear("token"));
    edit.json(json!({"firstName": "Juan"})).await.expect(200);
    let new = service.stored(EMAIL).await;
    assert_eq!((&new["formatVersion"], &new["revision"]), (&json!(3), &json!(1)));
    assert_eq!((new.get("devices"), new.get("logouts")), (None, None));
    assert_eq!(
        (&new["consents"], &new["fitnessProfile"]),
        (&old["consents"], &old["fitnessProfile"])
    );
    service.profile(&clear("token")).await.expect(200);
    service.profile(&clear("endedToken")).await.expect(401);
}

#[tokio::test]
async fn a_list_under_another_stamp_or_below_the_logout_floor_admits_nobody() {
    for (attribute, part, value) in
        [("devices", "stamp", json!("0")), ("logouts", "floor", json!(START))]
    {
        let (service, clear) = on_version_2_data().await;
        let changed = merged(service.stored(EMAIL).await[attribute].take(), json!({part: value}));
        service.overwrite(EMAIL, attribute, changed).await;
        service.profile(&clear("token")).await.expect(401);
    }
}

#[tokio::test]
async fn the_facts_that_a_stamps_presence_carried_still_hold() {
    let (service, clear) = on_version_2_data().await;
    let google = async |email: &str| {
        let token = id_token::google(email, json!({"sub": email, "iat": service.now()}));
        service.post("google", json!({"idToken": token})).await.expect(200)["user"].take()
    };
    // Only a reset proved the mailbox. A new password set `resetStamp` too, and proved nothing.
    for (email, password, survives) in [
        ("confirmed@gmail.com", NEW_PASSWORD, true),
        ("claimed@gmail.com", PASSWORD, false),
        ("imported@gmail.com", NEW_PASSWORD, false),
        ("invited@gmail.com", PASSWORD, false),
    ] {
        service.login(email, password).await.expect(200);
        let answers = service.stored(email).await["fitnessProfile"].take();
        let user = google(email).await;
        assert_eq!(service.login(email, password).await.status == 200, survives, "{email}");
        assert_eq!(user["fitnessProfile"], answers);
    }
    service.profile(&clear("importedToken")).await.expect(401);

    for (email, code) in
        [("back@example.com", "givenBackResetCode"), ("squatted@example.com", "squattedResetCode")]
    {
        service.reset(email, &clear(code)).await.expect(200);
        assert_eq!(service.stored(email).await["fitnessProfile"]["medicalConditions"], "asma");
    }

    let code = json!({"code": clear("verificationCode")});
    service.act(&clear("createdToken"), "verify-email", code).await.expect(200);
    service.login("created@example.com", PASSWORD).await.expect(401);

    service.advance(86_400);
    let renewal = json!({"password": PASSWORD});
    service.act(&clear("lastCodeToken"), "two-step/recovery-codes", renewal).await.expect(200);
}

#[tokio::test]
async fn version_1_opens_whole() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "50")]).await;
    let fixture = load(&service, VERSION_1).await;
    let clear = |name: &str| fixture["clear"][name].as_str().unwrap();

    service.profile(clear("token")).await.expect(401);
    let user = &service.login(EMAIL, clear("password")).await.expect(200)["data"]["user"];
    for (field, value) in user.as_object().unwrap().iter().filter(|(field, _)| *field != "fullName")
    {
        assert_eq!(value, &fixture["users"][0][field], "{field}");
    }
    service.reset(EMAIL, clear("resetCode")).await.expect(200);
    service
        .post("google", json!({"idToken": id_token::google("marta@example.com", json!({}))}))
        .await
        .expect(200);

    service.forgot("ana@example.com").await.refused(429, "MAIL_LIMITED");
    service
        .post(
            "verify-registration",
            json!({"email": "ana@example.com", "code": clear("registrationCode")}),
        )
        .await
        .expect(201);
    service.login("ana@example.com", PASSWORD).await.expect(200);
    service
        .post("login", john(json!({"email": "marta@example.com"})))
        .caller("192.0.2.2")
        .await
        .refused(429, "LOGIN_LOCKED");
    service.post("login", json!({})).caller("192.0.2.1").await.refused(429, "RATE_LIMITED");
}

#[tokio::test]
async fn an_item_of_a_later_version_is_refused_not_misread() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    service.overwrite(EMAIL, "formatVersion", json!(4)).await;
    service.profile(&account.token).await.refused(503, "SERVICE_UNAVAILABLE");
    assert_eq!(
        logged("outage")[0]["cause"],
        "an item does not fit format version 3 or an earlier one"
    );
}
