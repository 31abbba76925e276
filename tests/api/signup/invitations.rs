//! An admin invites someone.

use serde_json::{Value, json};

use crate::harness::*;

const GMAIL: &str = "john@gmail.com";
const CLOSED: (&str, &str) = ("SIGNUPS_CLOSED", "true");
const WEEK: u64 = 7 * 86_400;

async fn invite(service: &Service, admin: &Account, email: &str) -> String {
    let form = john(json!({"email": email, "role": "moderator", "password": null}));
    service.act(&admin.token, "register-with-code", form).await.expect(200);
    service.cloud.last_code()
}

fn entering(code: &str, more: Value) -> Value {
    merged(json!({"email": EMAIL, "code": code, "password": NEW_PASSWORD}), more)
}

#[tokio::test]
async fn its_mail_links_to_the_page_where_she_chooses_a_password_and_accepts_the_terms() {
    let service = Service::start().await;
    let admin = service.admin().await;
    let service = service.sibling(&[
        TERMS[0],
        TERMS[1],
        CLOSED,
        ("ACCOUNT_URL", "https://fitaiid.example/cuenta#inicio"),
    ]);
    let code = invite(&service, &admin, EMAIL).await;
    let mail = service.cloud.script().mails.last().unwrap().to_string();
    assert!(
        mail.contains("Te invitaron") && mail.contains("/cuenta#invitacion=john%40example%2Ecom"),
        "{mail}"
    );

    service
        .post("verify-registration", entering(&code, json!({"acceptedTerms": "2020"})))
        .await
        .expect(400);
    let entered =
        service.post("verify-registration", entering(&code, json!({"acceptedTerms": VERSION})));
    let user = entered.await.expect(201)["user"].take();
    assert_eq!(json!([user["role"], user["termsPending"]]), json!(["moderator", null]));
    service.login(EMAIL, NEW_PASSWORD).await.expect(200);
}

#[tokio::test]
async fn only_an_admins_form_needs_no_password() {
    let service = Service::start().await;
    let customer = service.account(GMAIL).await.token;
    for token in ["", &customer] {
        service
            .act(token, "register-with-code", john(json!({"password": null})))
            .await
            .refused(400, "PASSWORD_REQUIRED");
    }
}

#[tokio::test]
async fn its_code_lasts_a_week_whatever_a_stranger_does_and_chooses_no_form() {
    for (wait, status) in [(WEEK - 1, 201), (WEEK, 400)] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let code = invite(&service, &service.admin().await, EMAIL).await;
        let squatter = service.account(EMAIL).await;
        service.delete(&squatter.token, json!({"password": PASSWORD})).await.expect(200);
        service.set_time(START + WEEK - 3600);
        for _ in 0..12 {
            service.advance(60);
            service
                .post(
                    "register-with-code",
                    john(json!({"firstName": "Stranger", "password": NEW_PASSWORD})),
                )
                .await;
            service.post("resend-verification", json!({"email": EMAIL})).await;
            for guess in ["000000", "100000000000000"] {
                service.redeem(guess).await.expect(400);
            }
        }
        service.set_time(START + wait);
        let reply =
            service.post("verify-registration", entering(&code, json!({}))).await.expect(status);
        assert!(
            status == 400
                || reply["user"]["firstName"] == "John" && reply["user"]["role"] == "moderator"
        );
    }
}

#[tokio::test]
async fn google_accepts_it_where_it_runs_the_mailbox_while_the_grant_holds() {
    for (email, is_closed, is_demoted, status, role) in [
        (GMAIL, true, false, 201, json!("moderator")),
        (GMAIL, false, false, 201, json!("moderator")),
        (GMAIL, false, true, 201, json!("customer")),
        (GMAIL, true, true, 403, Value::Null),
        (EMAIL, true, false, 401, Value::Null),
        (EMAIL, false, false, 401, Value::Null),
    ] {
        let service = Service::start().await;
        let code = invite(&service, &service.admin().await, email).await;
        if is_demoted {
            service.overwrite("admin@example.com", "role", json!("customer")).await;
        }
        let service = service.sibling(if is_closed { &[CLOSED] } else { &[] });
        let google = json!({"idToken": id_token::google(email, json!({}))});
        let reply = service.post("google-register", google.clone()).await.expect(status);
        assert_eq!(reply["user"]["role"], role);
        assert!(status != 401 || text(&reply["message"]).contains("escribe el código"));
        if role == "moderator" {
            service.delete(&text(&reply["token"]), google).await.expect(200);
            let again =
                service.post("verify-registration", entering(&code, json!({"email": email}))).await;
            assert!(again.status >= 400, "the invitation brought her account back");
        }
    }
}

#[tokio::test]
async fn while_sign_up_is_closed_no_reply_sends_her_to_the_form() {
    let service = Service::start().await;
    let admin = service.admin().await;
    let strangers = john(json!({"firstName": "Stranger"}));
    service.post("register-with-code", strangers).caller("203.0.113.9").await.expect(200);
    let service = service.sibling(&[CLOSED]);
    invite(&service, &admin, EMAIL).await;
    service.advance(60);
    let replies = [
        service.redeem("100000000000000").await,
        service.post("register-with-code", john(json!({}))).await,
        service.post("resend-verification", json!({"email": EMAIL})).await,
    ];
    for message in replies.map(|it| text(&it.body["message"])) {
        assert!(message.contains("invitación") && !message.contains("regístrate"), "{message}");
    }
    let resent =
        service.post("verify-registration", entering(&service.cloud.last_code(), json!({})));
    assert_eq!(resent.await.expect(201)["user"]["role"], "moderator");
}

#[tokio::test]
async fn its_mail_names_the_inviter_and_the_role() {
    let service = Service::start().await;
    invite(&service, &service.admin().await, EMAIL).await;
    let mail = service.cloud.script().mails.last().unwrap().to_string();
    assert!(mail.contains("John Doe te invitó con el rol de moderador"), "{mail}");
}

#[tokio::test]
async fn the_ordinary_form_takes_the_role_and_spends_the_invitation() {
    for (is_demoted, role) in [(false, "moderator"), (true, "customer")] {
        let service = Service::start().await;
        let invitations_code = invite(&service, &service.admin().await, EMAIL).await;
        if is_demoted {
            service.overwrite("admin@example.com", "role", json!("customer")).await;
        }
        service.advance(60);
        let code = service.registration_code(json!({"firstName": "Juan"})).await;

        // The form may be a stranger's, so neither the code alone nor a slip of the password completes it.
        for password in [Value::Null, json!("MySecure124")] {
            let entered = entering(&code, json!({"password": password}));
            let refusal = service.post("verify-registration", entered).await;
            refusal.refused(400, "CODE_CONTESTED").says("Te invitaron");
        }
        let entered = entering(&code, json!({"password": PASSWORD}));
        let made = service.post("verify-registration", entered).await.expect(201);
        assert_eq!(json!([made["user"]["firstName"], made["user"]["role"]]), json!(["Juan", role]));
        let again = service.post("verify-registration", entering(&invitations_code, json!({})));
        assert_eq!(again.await.body["code"], "INVALID_CODE");
    }
}

#[tokio::test]
async fn register_gets_no_role_and_the_invitations_code_then_says_who_can_give_it() {
    let service = Service::start().await;
    let code = invite(&service, &service.admin().await, EMAIL).await;
    assert_eq!(service.register(json!({})).await.expect(201)["data"]["user"]["role"], "customer");
    let entered = service.post("verify-registration", entering(&code, json!({}))).await;
    entered.refused(400, "EMAIL_TAKEN").says("pide el rol a un administrador");
}

#[tokio::test]
async fn google_spends_it_so_that_its_code_makes_no_second_account_after_support_moves_the_first() {
    let service = crate::commands::support::start_at_real_time().await;
    let code = invite(&service, &service.admin().await, GMAIL).await;
    let fresh = json!({"iat": service.now(), "exp": service.now() + 60});
    let google = json!({"idToken": id_token::google(GMAIL, fresh)});
    assert_eq!(
        service.post("google-register", google).await.expect(201)["user"]["role"],
        "moderator"
    );
    let moving = ["set-email", GMAIL, "nueva@example.org", "--yes"];
    crate::commands::support::operate(&service, &moving, "").await.expect(0);

    let again = service.post("verify-registration", entering(&code, json!({"email": GMAIL})));
    again.await.expect(400);
    assert_eq!(service.accounts().await.len(), 2);
}

#[tokio::test]
async fn every_refused_long_code_says_that_an_invitation_expires() {
    let service = Service::start().await;
    let code = invite(&service, &service.admin().await, EMAIL).await;
    service.advance(WEEK);
    for service in [&service, &service.sibling(&[CLOSED])] {
        let refused = async |email| {
            service.post("verify-registration", entering(&code, json!({"email": email}))).await
        };
        let invited =
            refused(EMAIL).await.says("caduca a la semana").says("pide otra a un administrador");
        assert_eq!(invited.body, refused("nobody@example.com").await.body);
    }
}
