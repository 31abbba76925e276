//! Who may register with a role, or as a Google user.

use serde_json::{Value, json};

use crate::harness::*;

fn by_google(id_token: Option<String>) -> Value {
    json!({"provider": "GOOGLE", "password": null, "idToken": id_token})
}

#[tokio::test]
async fn a_role_needs_an_active_admins_token() {
    let service = Service::start().await;
    let (admin, moderator) = (service.admin().await, service.account("mod@example.com").await);
    service.overwrite("mod@example.com", "role", json!("moderator")).await;
    let claims_admin = id_token::hs256(
        &merged(id_token::payload(&moderator.token), json!({"role": "admin"})),
        SECRET,
    );
    for route in ["register", "register-with-code"] {
        for (role, token) in [
            ("admin", ""),
            ("Moderator", "junk"),
            ("moderator", &moderator.token),
            ("admin", &claims_admin),
        ] {
            let reply = service
                .post(route, john(json!({"role": role})))
                .bearer(token)
                .await
                .refused(403, "ROLE_FORBIDDEN");
            assert!(
                reply.body["message"]
                    .as_str()
                    .unwrap()
                    .contains("token Bearer de un administrador")
            );
        }
    }

    let body = service
        .post("register", john(json!({"role": "ADMIN"})))
        .bearer(&admin.token)
        .await
        .expect(201);
    let (user, audit) = (&body["data"]["user"], logged("audit").pop().unwrap());
    assert_eq!(user["role"], "admin");
    assert_eq!(
        [&audit["event"], &audit["userId"], &audit["by"]],
        [&json!("role_granted"), &user["id"], &json!(admin.id)]
    );

    service.overwrite("admin@example.com", "isActive", json!(false)).await;
    let other = john(json!({"role": "admin", "email": "other@example.com"}));
    service.post("register", other).bearer(&admin.token).await.refused(401, "INVALID_TOKEN");
}

#[tokio::test]
async fn an_admins_dead_token_is_refused_and_a_customers_is_passed_over() {
    for ending in ["expiry", "logout", "a new secret"] {
        let mut service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        // Its token was signed while the account was a customer's.
        let promoted = service.admin().await.token;
        let admin = service.token("admin@example.com", PASSWORD).await;
        let customer = service.account("eva@example.com").await.token;
        let mut refused = vec![&admin, &promoted];
        match ending {
            "expiry" => service.advance(30 * 86_400),
            "logout" => {
                for token in [&promoted, &admin, &customer] {
                    service.act(token, "logout", json!({})).await.expect(200);
                }
            }
            _ => {
                service = service.sibling(&[("JWT_SECRET", "another-secret-of-thirty-two-bytes")]);
                refused.pop();
            }
        }
        for (route, status) in [("register-with-code", 200), ("register", 201)] {
            for token in &refused {
                service.act(token, route, john(json!({}))).await.refused(401, "INVALID_TOKEN");
            }
            service.act(&customer, route, john(json!({}))).await.expect(status);
        }
    }
}

#[tokio::test]
async fn an_admin_who_lacks_the_required_two_factor_creates_no_account() {
    let service = Service::with(&[("REQUIRE_ADMIN_TWO_STEP", "true")]).await;
    let admin = service.admin().await.token;
    for route in ["register", "register-with-code"] {
        service.act(&admin, route, john(json!({}))).await.refused(403, "TWO_STEP_REQUIRED");
    }
}

#[tokio::test]
async fn a_stale_token_does_not_spoil_a_plain_registration() {
    let service = Service::start().await;
    service.post("register", john(json!({}))).bearer("junk").await.expect(201);
}

#[tokio::test]
async fn provider_google_needs_an_id_token_for_that_address() {
    let service = Service::start().await;
    for id_token in
        [None, Some("junk".into()), Some(id_token::google("other@example.com", json!({})))]
    {
        let reply =
            service.register(by_google(id_token)).await.refused(401, "GOOGLE_PROOF_REQUIRED");
        assert!(reply.body["message"].as_str().unwrap().contains("idToken"));
    }
    let id_token = id_token::google("John@Example.com", json!({}));
    assert_eq!(
        service.register(by_google(Some(id_token))).await.expect(201)["data"]["user"]["isEmailVerified"],
        true
    );
    let stored = service.stored(EMAIL).await;
    assert_eq!((stored.get("passwordHash"), &stored["googleId"]), (None, &json!("1001")));
}

#[tokio::test]
async fn an_admin_can_create_a_google_user_who_then_signs_in() {
    let service = Service::start().await;
    let (admin, customer) = (service.admin().await, service.account("other@example.com").await);
    service
        .post("register", john(by_google(None)))
        .bearer(&customer.token)
        .await
        .refused(401, "GOOGLE_PROOF_REQUIRED");
    service.post("register", john(by_google(None))).bearer(&admin.token).await.expect(201);
    service
        .post("google", json!({"idToken": id_token::google(EMAIL, json!({}))}))
        .await
        .expect(200);
}

#[tokio::test]
async fn each_switch_opens_its_own_door_and_is_warned_of() {
    let service = Service::with(&[("TRUST_CLIENT_ROLE", "true")]).await;
    assert_eq!(logged("TRUST_CLIENT_").len(), 1);
    service.register(by_google(None)).await.expect(401);
    assert_eq!(
        service.register(json!({"role": "admin"})).await.expect(201)["data"]["user"]["role"],
        "admin"
    );

    let service = Service::with(&[("TRUST_CLIENT_PROVIDER", "TRUE")]).await;
    assert_eq!(logged("TRUST_CLIENT_PROVIDER")[0]["level"], "WARN");
    service.register(json!({"role": "admin"})).await.expect(403);
    assert_eq!(
        service.register(by_google(None)).await.expect(201)["data"]["user"]["isEmailVerified"],
        true
    );
}
