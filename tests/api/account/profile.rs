//! Reading, editing and deleting the profile.

use serde_json::{Value, json};

use crate::harness::*;

async fn edit(service: &Service, account: &Account, body: Value) -> Reply {
    service.request("PUT", "/api/auth/profile").bearer(&account.token).json(body).await
}

#[tokio::test]
async fn an_edit_changes_only_what_it_names() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    for (body, full_name, phone) in [
        (json!({"firstName": " Jose\u{301} "}), "José Doe", Some("5551234567")),
        (json!({"phone": "", "lastName": null}), "José Doe", None),
        (json!({"phone": 3105550142u64, "lastName": "Ríos"}), "José Ríos", Some("3105550142")),
        (json!({"phone": null, "firstName": "Ana"}), "Ana Ríos", None),
    ] {
        let user = &edit(&service, &account, body).await.expect(200)["user"];
        assert_eq!((user["fullName"].as_str(), user["phone"].as_str()), (Some(full_name), phone));
        assert_eq!(&service.profile(&account.token).await.expect(200)["user"], user);
    }
    let by_id =
        service.request("PUT", &format!("/api/questionnaire/user/{}", account.id.to_uppercase()));
    assert_eq!(
        by_id.bearer(&account.token).json(json!({"firstName": "Eva"})).await.expect(200)["user"]["firstName"],
        "Eva"
    );
}

#[tokio::test]
async fn a_bad_edit_or_one_of_protected_fields_changes_nothing() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    let before = service.stored(EMAIL).await;
    assert_eq!(
        edit(&service, &account, json!({"firstName": "Eva", "phone": "1"})).await.faults(),
        ["phone:INVALID_FORMAT"]
    );
    let grab =
        json!({"role": "admin", "isEmailVerified": true, "totalSpent": 9, "fullName": "A B"});
    assert_eq!(edit(&service, &account, grab).await.expect(200)["user"]["role"], "customer");
    assert_eq!(service.stored(EMAIL).await, before);
}

#[tokio::test]
async fn deleting_needs_the_password_and_shares_the_lockout() {
    let service = Service::start().await;
    let Account { token, .. } = service.account(EMAIL).await;
    assert_eq!(service.delete(&token, json!({})).await.faults(), ["password:REQUIRED"]);
    let stranger = id_token::google("stranger@gmail.com", json!({}));
    service.delete(&token, json!({"idToken": stranger})).await.refused(403, "INVALID_ID_TOKEN");
    for _ in 0..5 {
        service
            .delete(&token, json!({"password": "Wrong123"}))
            .await
            .refused(403, "INVALID_CREDENTIALS")
            .says("La contraseña no es correcta");
    }
    service.login(EMAIL, PASSWORD).await.refused(429, "LOGIN_LOCKED");
    service.advance(30);
    service.delete(&token, json!({"password": PASSWORD})).await.expect(200);
    assert!(service.accounts().await.is_empty());
}

#[tokio::test]
async fn an_update_racing_a_delete_brings_nothing_back() {
    let service = Service::start().await;
    for (method, path) in [("PUT", "/api/auth/profile"), ("POST", "/api/questionnaire")] {
        let Account { token, .. } = service.account(EMAIL).await;
        let update = service
            .request(method, path)
            .bearer(&token)
            .json(json!({"firstName": "Eva", "age": 30}));
        let delete = service.delete(&token, json!({"password": PASSWORD}));
        let (update, delete) =
            service.cloud.interleave("UpdateItem", Fault::Hold, update, delete).await;
        assert_eq!((update.status, delete.status), (401, 200));
        assert!(service.accounts().await.is_empty());
    }
}

#[tokio::test]
async fn a_retried_delete_spares_the_addresses_next_account() {
    let service = Service::start().await;
    let id_token = json!({"idToken": id_token::google(EMAIL, json!({}))});
    let body = service.post("google-register", id_token.clone()).await.expect(201);
    let delete = service.delete(body["token"].as_str().unwrap(), id_token);
    let (delete, successor) = service
        .cloud
        .interleave("TransactWriteItems", Fault::HoldThenLoseReply, delete, service.account(EMAIL))
        .await;
    delete.expect(200);
    service.profile(&successor.token).await.expect(200);
}

#[tokio::test]
async fn a_change_that_will_not_be_made_refuses_the_whole_edit_on_every_route() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    let before = service.stored(EMAIL).await;
    for path in ["/api/auth/profile", "/api/questionnaire/ID", "/api/questionnaire/user/ID"] {
        for (field, value, code, words) in [
            ("password", NEW_PASSWORD, "WRONG_ROUTE", "Cambiar contraseña"),
            ("newPassword", NEW_PASSWORD, "WRONG_ROUTE", "Cambiar contraseña"),
            ("email", "x@example.com", "WRONG_ROUTE", "Cambiar email"),
            ("lastName", "", "REQUIRED", "El apellido"),
            ("firstName", " ", "REQUIRED", "El nombre"),
        ] {
            let request =
                service.request("PUT", &path.replace("ID", &account.id)).bearer(&account.token);
            let reply = request.json(json!({"phone": "", "age": 30, field: value})).await;
            assert_eq!(reply.says(words).faults(), [format!("{field}:{code}")]);
        }
    }
    assert_eq!(service.stored(EMAIL).await, before);
}

#[tokio::test]
async fn whatever_was_read_can_be_sent_back() {
    let service = Service::start().await;
    for (email, surname, stored) in
        [("a@example.com", json!("R."), "R"), ("b@example.com", json!(null), "")]
    {
        let id_token = id_token::google(email, json!({"sub": email, "family_name": surname}));
        let body = service.post("google-register", json!({"idToken": id_token})).await.expect(201);
        let (account, user) =
            (Account { token: text(&body["token"]), id: String::new() }, &body["user"]);
        assert_eq!(user["lastName"], stored);
        let form = merged(user.clone(), json!({"email": email.to_uppercase(), "password": ""}));
        assert_eq!(&edit(&service, &account, form.clone()).await.expect(200)["user"], user);
        let changed = merged(form, json!({"fitnessProfile": {"age": 30}}));
        assert_eq!(
            edit(&service, &account, changed).await.expect(200)["user"]["fitnessProfile"]["age"],
            30
        );
    }
}

#[tokio::test]
async fn only_a_recent_google_sign_in_can_delete() {
    let service = Service::start().await;
    let proof = |token: String| json!({"idToken": token});
    let body = service
        .post("google-register", proof(id_token::google(EMAIL, json!({}))))
        .await
        .expect(201);
    let token = text(&body["token"]);
    for stale in [
        id_token::firebase(EMAIL, json!({"auth_time": START - 365 * 86_400})),
        id_token::firebase(EMAIL, json!({"auth_time": null})),
        id_token::google(EMAIL, json!({"iat": START - 301})),
    ] {
        service
            .delete(&token, proof(stale))
            .await
            .refused(403, "INVALID_ID_TOKEN")
            .says("de nuevo");
    }
    service
        .delete(&token, proof(id_token::firebase(EMAIL, json!({"auth_time": START - 300}))))
        .await
        .expect(200);
}

#[tokio::test]
async fn her_download_has_all_that_support_would_send() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let token = service.token(EMAIL, PASSWORD).await;
    let download =
        service.request("GET", "/api/auth/personal-data").bearer(&token).await.expect(200);
    let shown = process::run_beside(&service, &["show", EMAIL, "--all"], "").await.expect(0);
    let (hers, shown) = (&download["data"]["user"], shown.parse::<serde_json::Value>().unwrap());
    assert!(hers["lastLogin"].is_string() && hers["provider"] == "local");
    assert!(hers.as_object().unwrap().iter().all(|(name, value)| shown[name] == *value));
}
