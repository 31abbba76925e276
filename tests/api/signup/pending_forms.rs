//! Registration by code when more than one caller asks for the address.

use serde_json::{Value, json};

use crate::harness::*;

const HOME: &str = "192.0.2.1";
const MOBILE: &str = "192.0.2.2";
const STRANGER: &str = "198.51.100.1";
const HIS_PASSWORD: &str = "Intruso-77";

async fn ask(service: &Service, caller: &str, password: &str) -> Reply {
    service.post("register-with-code", john(json!({"password": password}))).caller(caller).await
}

async fn enter(service: &Service, caller: &str, more: Value) -> Reply {
    let body = merged(json!({"email": EMAIL, "code": service.cloud.last_code()}), more);
    service.post("verify-registration", body).caller(caller).await
}

/// Her code alone completes no form, from any network. With her password it completes hers.
async fn assert_needs_her_password(service: &Service) {
    for network in [HOME, MOBILE, STRANGER] {
        enter(service, network, json!({})).await.refused(400, "CODE_CONTESTED").says("contraseña");
    }
    enter(service, MOBILE, json!({"password": PASSWORD})).await.expect(201);
    assert_is_hers(service).await;
}

async fn assert_is_hers(service: &Service) {
    service.login(EMAIL, HIS_PASSWORD).await.expect(401);
    service.login(EMAIL, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn after_two_forms_no_network_chooses_in_either_order_refused_or_not() {
    let (hers, his, his_at_her_gym) =
        ((HOME, PASSWORD), (STRANGER, HIS_PASSWORD), (HOME, HIS_PASSWORD));
    for (first, second) in
        [(hers, his), (his, hers), (hers, his_at_her_gym), (his_at_her_gym, hers)]
    {
        for (gap, status) in [(0, 429), (60, 200)] {
            let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
            ask(&service, first.0, first.1).await.expect(200);
            service.advance(gap);
            ask(&service, second.0, second.1).await.expect(status);
            service.advance(60);
            resend(&service, HOME).await.expect(200);
            assert_needs_her_password(&service).await;
        }
    }
}

#[tokio::test]
async fn a_mistyped_password_costs_her_no_attempt() {
    let service = Service::start().await;
    ask(&service, STRANGER, HIS_PASSWORD).await.expect(200);
    ask(&service, HOME, PASSWORD).await.expect(429);
    for _ in 0..6 {
        let mistyped = enter(&service, HOME, json!({"password": "Wrong123"})).await;
        mistyped.refused(400, "CODE_CONTESTED").says("formulario");
    }
    assert_needs_her_password(&service).await;
}

#[tokio::test]
async fn a_stranger_who_sends_many_forms_does_not_become_the_only_applicant() {
    for with_one_password in [true, false] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        ask(&service, HOME, PASSWORD).await.expect(200);
        service.advance(60);
        for host in 1..=12 {
            let password =
                if with_one_password { HIS_PASSWORD.into() } else { format!("Intruso-{host}") };
            ask(&service, &format!("198.51.100.{host}"), &password).await;
        }
        assert!(!json!(service.items(&service.state).await).to_string().contains("198.51"));
        if !with_one_password {
            enter(&service, HOME, json!({"password": PASSWORD}))
                .await
                .refused(400, "CODE_CONTESTED");
            ask(&service, HOME, PASSWORD).await.expect(429);
        }
        assert_needs_her_password(&service).await;
    }
}

#[tokio::test]
async fn one_form_sent_twice_corrected_or_resent_needs_only_its_code() {
    for (retry_from, enter_from) in [(HOME, HOME), (HOME, MOBILE), (MOBILE, HOME)] {
        let service = Service::start().await;
        tokio::join!(ask(&service, HOME, PASSWORD), ask(&service, HOME, PASSWORD));
        service.advance(60);
        let corrected = service.post("register-with-code", john(json!({"firstName": "Juan"})));
        corrected.caller(retry_from).await.expect(200);
        service.advance(60);
        resend(&service, retry_from).await.expect(200);
        assert_eq!(
            enter(&service, enter_from, json!({})).await.expect(201)["user"]["firstName"],
            "Juan"
        );
        service.login(EMAIL, PASSWORD).await.expect(200);
    }
}

#[tokio::test]
async fn a_role_is_checked_again_when_the_code_comes_back() {
    for (attribute, value, status) in [
        ("role", json!("customer"), 403),
        ("isActive", json!(false), 403),
        ("firstName", json!("Eva"), 201),
    ] {
        let service = Service::start().await;
        let admin = service.admin().await;
        service
            .act(&admin.token, "register-with-code", john(json!({"role": "admin"})))
            .await
            .expect(200);
        service.overwrite("admin@example.com", attribute, value).await;
        service.redeem(&service.cloud.last_code()).await.expect(status);
    }
    let trusting = Service::with(&[("TRUST_CLIENT_ROLE", "true")]).await;
    let code = trusting.registration_code(json!({"role": "admin"})).await;
    trusting.sibling(&[]).redeem(&code).await.refused(403, "ROLE_FORBIDDEN").says("pide otra");
}

#[tokio::test]
async fn a_code_entered_again_says_to_sign_in() {
    let service = Service::start().await;
    service.redeem("123456").await.refused(400, "INVALID_CODE").says("regístrate de nuevo");
    let code = service.registration_code(json!({})).await;
    service.redeem(&code).await.expect(201);
    for wait in [0, 86_400] {
        service.advance(wait);
        service.redeem(&code).await.refused(400, "INVALID_CODE").says("iniciar sesión");
    }
    let code = service.reset_code(EMAIL).await;
    service.reset(EMAIL, &code).await.expect(200);
    service.reset(EMAIL, &code).await.refused(400, "INVALID_CODE").says("inicia sesión");
}

#[tokio::test]
async fn only_the_right_password_learns_that_a_code_is_pending() {
    let service = Service::start().await;
    ask(&service, "127.0.0.1", PASSWORD).await.expect(200);
    ask(&service, STRANGER, HIS_PASSWORD).await.expect(429);
    let mut work = Vec::new();
    for (email, password, code) in [
        (EMAIL, PASSWORD, "CODE_PENDING"),
        (EMAIL, "Wrong123", "INVALID_CREDENTIALS"),
        ("x@example.com", PASSWORD, "INVALID_CREDENTIALS"),
    ] {
        let before = service.cloud.count("");
        service.login(email, password).await.refused(401, code);
        work.push(service.cloud.count("") - before);
    }
    assert_eq!(work, [work[0]; 3]);

    // His own right password buys him no more guesses at hers.
    for _ in 0..4 {
        let his = json!({"email": EMAIL, "password": HIS_PASSWORD});
        service
            .post("login", his)
            .caller(STRANGER)
            .await
            .refused(401, "CODE_PENDING")
            .says("código");
        service.login(EMAIL, "Wrong123").await.expect(401);
    }
    service.login(EMAIL, "Wrong123").await.expect(429);
}

#[tokio::test]
async fn a_mail_that_was_never_sent_delays_no_other() {
    let service = Service::start().await;
    service.forgot(EMAIL).await.expect(200);
    service.post("resend-verification", json!({"email": EMAIL})).await.expect(200);
    service.redeem(&service.registration_code(json!({})).await).await.expect(201);

    service.forgot("eva@example.com").await.expect(200);
    service.account("eva@example.com").await;
    let resent = service.post("resend-verification", json!({"email": "eva@example.com"})).await;
    resent.says("Mi cuenta").expect(200);
    service
        .reset("eva@example.com", &service.reset_code("eva@example.com").await)
        .await
        .expect(200);
}

async fn resend(service: &Service, caller: &str) -> Reply {
    service.post("resend-verification", json!({"email": EMAIL})).caller(caller).await
}

#[tokio::test]
async fn nothing_that_happens_to_an_account_makes_the_address_forget_her() {
    for leaves_by in ["deletion", "admin", "move"] {
        let service = Service::start().await;
        ask(&service, HOME, PASSWORD).await.expect(200);
        let squatter = service.account(EMAIL).await;
        let reply = match leaves_by {
            "deletion" => service.delete(&squatter.token, json!({"password": PASSWORD})).await,
            "admin" => service.remove(&service.admin().await, &squatter.id).await,
            _ => {
                let code = service.moving_code(&squatter.token, "his@example.net").await;
                service.act(&squatter.token, "confirm-email-change", json!({"code": code})).await
            }
        };
        reply.expect(200);
        service.advance(60);
        ask(&service, STRANGER, HIS_PASSWORD).await.expect(200);
        assert_needs_her_password(&service).await;
    }
}

#[tokio::test]
async fn asking_for_a_resend_is_asking_refused_or_not_and_before_or_after_him() {
    for (she_is_first, gap, status) in [(false, 60, 200), (false, 0, 429), (true, 60, 200)] {
        let service = Service::start().await;
        if she_is_first {
            resend(&service, HOME).await.expect(status);
        }
        ask(&service, STRANGER, HIS_PASSWORD).await.expect(200);
        service.advance(gap);
        if !she_is_first {
            resend(&service, HOME).await.expect(status);
        }
        for network in [HOME, MOBILE] {
            enter(&service, network, json!({})).await.refused(400, "CODE_CONTESTED");
        }
        ask(&service, HOME, PASSWORD).await;
        assert_needs_her_password(&service).await;
    }
}

#[tokio::test]
async fn a_resend_contests_neither_her_own_form_nor_an_invitation() {
    for invited in [false, true] {
        let service = Service::start().await;
        let token = if invited { service.admin().await.token } else { String::new() };
        let from = if invited { STRANGER } else { HOME };
        service.act(&token, "register-with-code", john(json!({}))).caller(from).await.expect(200);
        service.advance(60);
        resend(&service, HOME).await.expect(200);
        enter(&service, MOBILE, json!({})).await.expect(201);
        assert!(!json!(service.items(&service.state).await).to_string().contains("$2b$"));
    }
}

#[tokio::test]
async fn a_code_for_an_address_that_a_stranger_took_points_to_a_reset() {
    let service = Service::start().await;
    ask(&service, HOME, PASSWORD).await.expect(200);
    service.register(json!({"password": HIS_PASSWORD})).await.expect(201);
    enter(&service, HOME, json!({})).await.refused(400, "EMAIL_TAKEN").says("restablece");
}

#[tokio::test]
async fn a_pending_password_starts_no_wait_anew() {
    let service = Service::start().await;
    ask(&service, "127.0.0.1", PASSWORD).await.expect(200);
    for _ in 0..5 {
        service.login(EMAIL, "Wrong123").await.expect(401);
    }
    service.advance(30);
    for _ in 0..2 {
        service.login(EMAIL, PASSWORD).await.refused(401, "CODE_PENDING");
    }
}

#[tokio::test]
async fn a_demoted_admin_cannot_put_a_form_in_the_place_of_his_invitation() {
    let service = Service::start().await;
    let invitation = john(json!({"role": "admin", "password": HIS_PASSWORD}));
    let admin = service.admin().await;
    service.act(&admin.token, "register-with-code", invitation).caller(STRANGER).await.expect(200);
    service.overwrite("admin@example.com", "role", json!("customer")).await;
    service.advance(60);
    ask(&service, STRANGER, HIS_PASSWORD).await.expect(200);
    enter(&service, HOME, json!({})).await.refused(400, "CODE_CONTESTED");
}

#[tokio::test]
async fn the_newest_invitation_holds_from_whichever_network_it_came() {
    let service = Service::start().await;
    let admin = service.admin().await;
    for (network, role) in [(STRANGER, "admin"), (MOBILE, "moderator")] {
        let invitation =
            service.act(&admin.token, "register-with-code", john(json!({"role": role})));
        invitation.caller(network).await.expect(200);
        service.advance(60);
    }
    assert_eq!(enter(&service, HOME, json!({})).await.expect(201)["user"]["role"], "moderator");
}

#[tokio::test]
async fn each_network_is_forgotten_a_day_after_its_own_last_request() {
    for his_request_is_a_form in [true, false] {
        let service = Service::start().await;
        match his_request_is_a_form {
            true => ask(&service, STRANGER, HIS_PASSWORD).await.expect(200),
            false => resend(&service, STRANGER).await.expect(200),
        };
        service.advance(86_399);
        ask(&service, HOME, PASSWORD).await.expect(200);
        enter(&service, MOBILE, json!({})).await.refused(400, "CODE_CONTESTED");
        service.advance(1);
        enter(&service, MOBILE, json!({})).await.expect(201);
        assert_is_hers(&service).await;
    }
}

#[tokio::test]
async fn a_second_invitation_that_is_not_mailed_leaves_the_first_in_place() {
    let service = Service::start().await;
    let admin = service.admin().await.token;
    let invite = |role| service.act(&admin, "register-with-code", john(json!({"role": role})));
    invite("moderator").await.expect(200);
    let code = service.cloud.last_code();
    invite("admin").await.expect(429);
    service.advance(60);
    service.cloud.fail_once("ses:", Fault::Error(400, "MessageRejected"));
    invite("admin").await.refused(503, "MAIL_UNAVAILABLE");

    let accepted = json!({"email": EMAIL, "code": code, "password": NEW_PASSWORD});
    let made = service.post("verify-registration", accepted).await.expect(201);
    assert_eq!(made["user"]["role"], "moderator");
}

#[tokio::test]
async fn a_rotated_secret_does_not_make_her_network_her_own_rival() {
    let service = Service::start().await;
    ask(&service, HOME, PASSWORD).await.expect(200);
    service.advance(60);
    let rotated =
        [("JWT_SECRET", "another-secret-of-thirty-two-bytes"), ("JWT_SECRET_PREVIOUS", SECRET)];
    let service = service.sibling(&rotated);
    resend(&service, HOME).await.expect(200);
    enter(&service, MOBILE, json!({})).await.expect(201);
    assert_is_hers(&service).await;
}
