//! Two-factor authentication.

use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::process::run_beside;
use crate::harness::*;

pub const GMAIL: &str = "john@gmail.com";

pub struct Guarded {
    pub token: String,
    pub secret: String,
    pub recovery: Vec<String>,
}

impl Guarded {
    /// The app's next code.
    pub fn code(&self, service: &Service) -> String {
        service.advance(30);
        app_code(&self.secret, service.now())
    }
}

pub fn set_up<'a>(service: &'a Service, token: &str) -> Request<'a> {
    service.act(token, "two-step/setup", json!({"password": PASSWORD}))
}

pub async fn turn_on(service: &Service, token: &str) -> Guarded {
    let secret = text(&set_up(service, token).await.expect(200)["data"]["secret"]);
    let otp = json!({"otp": app_code(&secret, service.now())});
    let data = service.act(token, "two-step/enable", otp).await.expect(200)["data"].take();
    let recovery = data["recoveryCodes"].as_array().unwrap().iter().map(text).collect();
    Guarded { token: text(&data["token"]), secret, recovery }
}

pub async fn verified(service: &Service, email: &str) -> String {
    let form = john(json!({"email": email}));
    let made = service.post("register", form).header("Idempotency-Key", "k").await.expect(201);
    service.prove(email).await;
    text(&made["data"]["token"])
}

pub async fn guarded(service: &Service) -> Guarded {
    turn_on(service, &verified(service, GMAIL).await).await
}

pub fn login<'a>(service: &'a Service, otp: impl Into<Value>) -> Request<'a> {
    service.post("login", john(json!({"email": GMAIL, "otp": otp.into()})))
}

#[tokio::test]
async fn it_is_on_only_once_a_code_has_come_back_which_ends_every_earlier_token() {
    let service = Service::start().await;
    let token = verified(&service, GMAIL).await;
    let enable = |otp: &str| service.act(&token, "two-step/enable", json!({"otp": otp}));
    enable("123456").await.refused(400, "TWO_STEP_NOT_SET_UP");
    service
        .act(&token, "two-step/setup", json!({"password": NEW_PASSWORD}))
        .await
        .refused(403, "INVALID_CREDENTIALS");
    let data = set_up(&service, &token).await.expect(200)["data"].take();
    let secret = text(&data["secret"]);
    assert_eq!(
        data["uri"],
        format!("otpauth://totp/FitAiid:john%40gmail.com?secret={secret}&issuer=FitAiid")
    );
    let picture = BASE64_STANDARD
        .decode(text(&data["qrCode"]).strip_prefix("data:image/svg+xml;base64,").unwrap());
    assert!(String::from_utf8(picture.unwrap()).unwrap().contains("<svg"));
    service.login(GMAIL, PASSWORD).await.expect(200);
    enable(&app_code(&secret, START + 60)).await.refused(403, "INVALID_OTP");
    service.advance(3600);
    enable(&app_code(&secret, service.now())).await.refused(400, "TWO_STEP_NOT_SET_UP");

    let on = turn_on(&service, &token).await;
    service.profile(&token).await.expect(401);
    assert_eq!(service.profile(&on.token).await.expect(200)["user"]["twoStepEnabled"], true);
    set_up(&service, &on.token).await.refused(400, "TWO_STEP_ALREADY_ON");
    let stored = json!([service.stored(GMAIL).await, logged("")]).to_string();
    assert!(!stored.contains(&on.recovery[0].replace('-', "")));
    assert!(
        !json!([service.items(&service.state).await, logged("")]).to_string().contains(&on.secret)
    );
}

#[tokio::test]
async fn only_an_address_that_its_owner_verified_can_set_it_up() {
    let service = Service::start().await;
    let unverified = service.account(EMAIL).await.token;
    set_up(&service, &unverified).await.refused(403, "EMAIL_NOT_VERIFIED").says("Mi cuenta");
    let create_as_admin = john(json!({"email": GMAIL, "provider": "google"}));
    let by_admin =
        service.act(&service.admin().await.token, "register", create_as_admin).await.expect(201);
    set_up(&service, &text(&by_admin["data"]["token"]))
        .await
        .refused(403, "EMAIL_NOT_VERIFIED")
        .says("Mi cuenta");

    let proof = json!({"idToken": id_token::google(GMAIL, json!({}))});
    let token = text(&service.post("google", proof.clone()).await.expect(200)["token"]);
    service.act(&token, "two-step/setup", proof.clone()).await.expect(200);
    service.advance(301);
    service.act(&token, "two-step/setup", proof).await.refused(403, "INVALID_ID_TOKEN");
}

#[tokio::test]
async fn every_way_to_a_new_session_needs_a_code_and_lacking_one_is_no_failure() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    let google = |otp: Value| {
        service.post("google", json!({"idToken": id_token::google(GMAIL, json!({})), "otp": otp}))
    };
    let before = service.stored(GMAIL).await;
    for _ in 0..6 {
        login(&service, "").await.refused(401, "TWO_STEP_REQUIRED");
        google(Value::Null).await.refused(401, "TWO_STEP_REQUIRED");
    }
    google(json!("nonsense")).await.refused(401, "INVALID_OTP");
    let repeat = service.post("register", john(json!({"email": GMAIL, "otp": on.code(&service)})));
    repeat.header("Idempotency-Key", "k").await.refused(400, "EMAIL_TAKEN");
    assert_eq!(service.stored(GMAIL).await, before);
    google(json!(on.code(&service))).await.expect(200);
    login(&service, on.code(&service).parse::<u32>().unwrap()).await.expect(200);
}

#[tokio::test]
async fn a_code_works_once_also_at_the_same_moment_and_when_a_reply_is_lost() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    login(&service, app_code(&on.secret, START)).await.refused(401, "INVALID_OTP");
    for otp in [on.code(&service), on.recovery[0].clone()] {
        let replies = join_all((0..3).map(|_| login(&service, &*otp).into_future())).await;
        assert_eq!((count(&replies, 200), count(&replies, "INVALID_OTP")), (1, 2));
    }
    let different = [
        on.recovery[1].to_lowercase(),
        on.recovery[2].replace('-', ""),
        on.recovery[3].replace('-', " "),
    ];
    assert_eq!(
        count(&join_all(different.map(|otp| login(&service, otp).into_future())).await, 200),
        3
    );
    assert_eq!(
        service.cloud.subjects(GMAIL).iter().filter(|it| it.contains("recuperación")).count(),
        4
    );

    service.cloud.script().lossy = true;
    let otp = on.code(&service);
    login(&service, &*otp).await.expect(200);
    login(&service, otp).await.refused(401, "INVALID_OTP");
}

#[tokio::test]
async fn wrong_codes_have_one_count_that_only_a_right_code_or_the_operator_clears() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    let wrong_password = john(json!({"email": GMAIL, "password": "Wrong123", "otp": "AAAA"}));
    for _ in 0..4 {
        service.post("login", wrong_password.clone()).await.refused(401, "INVALID_CREDENTIALS");
    }
    for round in 0..2 {
        for host in 0..4 {
            login(&service, "AAAA")
                .caller(&format!("192.0.2.{host}"))
                .await
                .refused(401, "INVALID_OTP");
        }
        if round == 0 {
            login(&service, on.code(&service)).await.expect(200);
        }
    }
    let disable = json!({"password": PASSWORD, "otp": "AAAA"});
    service.act(&on.token, "two-step/disable", disable).await.refused(403, "INVALID_OTP");
    assert_eq!(
        service.cloud.subjects(GMAIL).iter().filter(|it| it.contains("Demasiados")).count(),
        1
    );

    service.reset(GMAIL, &service.reset_code(GMAIL).await).await.expect(200);
    let again = |otp: &str| {
        service.post("login", json!({"email": GMAIL, "password": NEW_PASSWORD, "otp": otp}))
    };
    assert_eq!(again(&on.recovery[0]).await.refused(429, "LOGIN_LOCKED").retry_after(), 30);
    service.advance(30);
    let token = text(&again(&on.recovery[0]).await.expect(200)["data"]["token"]);

    assert!(
        run_beside(&service, &["reset-two-step", GMAIL], "")
            .await
            .expect(0)
            .contains("two_step_disabled")
    );
    service.profile(&token).await.expect(401);
    service.login(GMAIL, NEW_PASSWORD).await.expect(200);
    assert!(run_beside(&service, &["reset-two-step", GMAIL], "").await.err.contains("off already"));
}

#[tokio::test]
async fn it_outlasts_a_move_two_rotations_and_an_export() {
    let service = Service::start().await;
    let on = turn_on(&service, &verified(&service, EMAIL).await).await;
    let code = json!({"code": service.moving_code(&on.token, GMAIL).await});
    service.act(&on.token, "confirm-email-change", code).await.expect(200);
    let export = run_beside(&service, &["export"], "").await.expect(0);

    let restored = Service::with(&[("JWT_SECRET", "another-secret-of-thirty-two-bytes")]).await;
    run_beside(&restored, &["import", "-"], export).await.expect(0);
    login(&restored, "").await.refused(401, "TWO_STEP_REQUIRED");
    for otp in [on.code(&restored), on.recovery[9].clone()] {
        login(&restored, otp).await.expect(200);
    }
}

#[tokio::test]
async fn turning_it_off_takes_both_proofs_and_both_changes_mail_a_notice() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    service.advance(600);
    let otp = on.code(&service);
    let disable = |password, otp: &str| {
        service.act(&on.token, "two-step/disable", json!({"password": password, "otp": otp}))
    };
    assert_eq!(disable("", "").await.faults(), ["otp:REQUIRED", "password:REQUIRED"]);
    disable(NEW_PASSWORD, &otp).await.refused(403, "INVALID_CREDENTIALS");
    for _ in 0..2 {
        assert_eq!(disable(PASSWORD, &otp).await.expect(200)["user"].get("twoStepEnabled"), None);
    }
    service.login(GMAIL, PASSWORD).await.expect(200);
    assert_eq!(service.stored(GMAIL).await.get("twoStep"), None);
    let subjects = service.cloud.subjects(GMAIL);
    assert!(
        subjects.len() == 2
            && subjects[0].contains("Activaste")
            && subjects[1].contains("desactivó")
    );
}

#[tokio::test]
async fn where_it_is_required_an_admin_has_powers_only_while_it_is_on() {
    let service = Service::with(&[("REQUIRE_ADMIN_TWO_STEP", "true")]).await;
    let first = verified(&service, GMAIL).await;
    service.overwrite(GMAIL, "role", json!("admin")).await;
    let powers = async |token: &str, email: &str| {
        let form = |changes| merged(john(json!({"email": email})), changes);
        let list = service.request("GET", "/api/admin/users").bearer(token).await;
        let create_as_admin = service.act(
            token,
            "register",
            form(json!({"email": format!("v{email}"), "provider": "google"})),
        );
        [
            list,
            create_as_admin.await,
            service.act(token, "register-with-code", form(json!({"role": "admin"}))).await,
        ]
    };
    assert_eq!(count(&powers(&first, "a@example.com").await, "TWO_STEP_REQUIRED"), 3);
    let on = turn_on(&service, &service.token(GMAIL, PASSWORD).await).await;
    assert_eq!(powers(&on.token, EMAIL).await.map(|reply| reply.status), [200, 201, 200]);

    let invitation = service.cloud.last_code();
    service
        .act(&on.token, "two-step/disable", json!({"password": PASSWORD, "otp": on.code(&service)}))
        .await
        .expect(200);
    assert_eq!(count(&powers(&on.token, "b@example.com").await, 403), 3);
    service.redeem(&invitation).await.refused(403, "ROLE_FORBIDDEN");
}

#[tokio::test]
async fn wrong_codes_at_enable_lock_it_also_across_a_new_setup() {
    let service = Service::start().await;
    let token = verified(&service, GMAIL).await;
    let secret = text(&set_up(&service, &token).await.expect(200)["data"]["secret"]);
    let enable = |token, otp: &str| service.act(token, "two-step/enable", json!({"otp": otp}));
    let guesses = (0..20).map(|_| enable(&token, &app_code(&secret, 0)).into_future());
    let replies = join_all(guesses).await;
    assert_eq!((count(&replies, "INVALID_OTP"), count(&replies, "LOGIN_LOCKED")), (5, 15));

    let other = service.token(GMAIL, PASSWORD).await;
    let secret = text(&set_up(&service, &other).await.expect(200)["data"]["secret"]);
    let refused = enable(&other, &app_code(&secret, START)).await.refused(429, "LOGIN_LOCKED");
    service.advance(refused.retry_after());
    enable(&other, &app_code(&secret, service.now())).await.expect(200);
}

#[tokio::test]
async fn a_right_code_that_meets_outages_starts_no_lock() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let code = guarded(&service).await.code(&service);
    service.cloud.fail("UpdateItem", Fault::Error(400, "AccessDeniedException"));
    for _ in 0..7 {
        login(&service, &*code).await.refused(503, "SERVICE_UNAVAILABLE");
    }
    service.cloud.heal();
    login(&service, code).await.expect(200);
}
