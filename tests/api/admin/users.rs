//! The admin's routes for accounts: the list, the status, the role and the deletion.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::*;

fn list<'a>(service: &'a Service, admin: &Account, query: Value) -> Request<'a> {
    service.request("GET", "/api/admin/users").bearer(&admin.token).query(query)
}

/// The addresses on each page.
async fn pages(service: &Service, admin: &Account, mut query: Value) -> Vec<Vec<String>> {
    let mut pages = Vec::new();
    loop {
        let data = list(service, admin, query.clone()).await.expect(200)["data"].take();
        pages.push(
            data["users"].as_array().unwrap().iter().map(|user| text(&user["email"])).collect(),
        );
        let Some(cursor) = data["nextCursor"].as_str() else { return pages };
        assert!(cursor.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)));
        query["cursor"] = cursor.into();
    }
}

#[tokio::test]
async fn search_and_filters_find_whom_an_admin_means() {
    let service = Service::start().await;
    let (admin, john) = (service.admin().await, service.account(EMAIL).await);
    let jose = "j+gym@example.org";
    service
        .register(json!({"email": jose, "firstName": "José", "lastName": "Peña"}))
        .await
        .expect(201);
    service.patch(&admin, &john.id, "status", json!({"isActive": false})).await.expect(200);
    let ana = "ana@xn--montaa-0wa.com.co";
    let names = json!({"email": "ana@montaña.com.co", "firstName": "Ana María", "lastName": "Rojas O Neil"});
    assert_eq!(service.register(names).await.expect(201)["data"]["user"]["email"], ana);
    for search in ["rojas ana", "O'Neil", "o’neil ana-maría", "montaña", "ana@montaña.com", "xn--"]
    {
        assert_eq!(pages(&service, &admin, json!({"search": search})).await, [[ana]], "{search}");
    }
    for (query, found) in [
        (json!({"search": "john@example.co"}), vec![EMAIL]),
        (json!({"search": "rojas john"}), vec![]),
        (json!({"search": "JOSE  pen"}), vec![jose]),
        (json!({"search": "Jóhn@"}), vec![EMAIL]),
        (json!({"search": "+gym"}), vec![jose]),
        (json!({"search": " J+Gym@example.org"}), vec![jose]),
        (json!({"search": john.id.to_uppercase()}), vec![EMAIL]),
        (json!({"search": john.id, "status": "active"}), vec![]),
        (json!({"search": "nobody@example.com"}), vec![]),
        (json!({"search": "", "role": "Admin", "status": ""}), vec!["admin@example.com"]),
        (json!({"status": "inactive"}), vec![EMAIL]),
    ] {
        assert_eq!(pages(&service, &admin, query.clone()).await, [found], "{query}");
    }
    let bad = json!({"role": "king", "status": "x", "limit": "0"});
    assert_eq!(
        list(&service, &admin, bad).await.faults(),
        ["role:INVALID_CHOICE", "status:INVALID_CHOICE", "limit:OUT_OF_RANGE"]
    );
}

#[tokio::test]
async fn pages_hold_everyone_once_and_each_reads_a_bounded_number() {
    let service = Service::start().await;
    let admin = service.admin().await;
    let model = service.stored("admin@example.com").await;
    let copy = |n: usize| {
        merged(
            model.clone(),
            json!({"email": format!("{n}@example.org"), "id": format!("{n:024x}"), "role": "customer"}),
        )
    };
    for batch in (0..1050).map(copy).collect::<Vec<_>>().chunks(25) {
        join_all(batch.iter().map(|item| service.put(&service.users, item))).await;
    }
    for (query, total, first) in
        [(json!({}), 1051, 50), (json!({"limit": "999", "role": "customer"}), 1050, 200)]
    {
        let pages = pages(&service, &admin, query).await;
        let distinct: BTreeSet<_> = pages.iter().flatten().collect();
        assert_eq!((pages.concat().len(), distinct.len(), pages[0].len()), (total, total, first));
    }
    assert_eq!(pages(&service, &admin, json!({"search": "nadie"})).await, [[""; 0]; 2]);

    let cursor = text(&list(&service, &admin, json!({})).await.expect(200)["data"]["nextCursor"]);
    for damaged in ["x", &cursor[..cursor.len() - 4], &cursor[4..], &cursor.to_lowercase()] {
        assert_eq!(
            list(&service, &admin, json!({"cursor": damaged})).await.faults(),
            ["cursor:INVALID_FORMAT"]
        );
    }
}

#[tokio::test]
async fn an_admin_sees_the_last_login_and_never_health_data() {
    let service = Service::start().await;
    let (admin, john) = (service.admin().await, service.account(EMAIL).await);
    let answers = json!({"age": 30, "medicalConditions": "asma"});
    service
        .request("POST", "/api/questionnaire")
        .bearer(&john.token)
        .json(answers)
        .await
        .expect(201);
    let look = async || {
        list(&service, &admin, json!({"search": EMAIL})).await.expect(200)["data"]["users"][0]
            .take()
    };
    assert_eq!(look().await.get("lastLogin"), None);
    service.advance(60);
    assert_eq!(
        service.login(EMAIL, PASSWORD).await.expect(200)["data"]["user"].get("lastLogin"),
        None
    );
    let user = look().await;
    assert_eq!(
        (&user["lastLogin"], &user["fitnessProfile"]),
        (&json!("2027-01-15T08:01:00.000Z"), &json!({"questionnaireCompleted": true, "age": 30}))
    );
    assert_eq!(
        service.patch(&admin, &john.id, "status", json!({"isActive": true})).await.expect(200)["data"],
        user
    );
    service.profile(&john.token).await.expect(200);
}

#[tokio::test]
async fn an_admin_cannot_undo_themselves_or_delete_another() {
    let service = Service::start().await;
    let (admin, john) = (service.admin().await, service.account(EMAIL).await);
    let role = |id: &str, role: &str| service.patch(&admin, id, "role", json!({"role": role}));
    let disable = |id: &str| service.patch(&admin, id, "status", json!({"isActive": false}));
    let (late, raised) = service
        .cloud
        .interleave(
            "TransactWriteItems",
            Fault::Hold,
            service.remove(&admin, &john.id),
            role(&john.id, "admin"),
        )
        .await;
    assert_eq!((late.status, raised.says("Mi cuenta").status), (404, 200));
    for request in [
        disable(&admin.id),
        role(&admin.id, "moderator"),
        service.remove(&admin, &admin.id),
        service.remove(&admin, &john.id),
    ] {
        request.await.refused(403, "FORBIDDEN");
    }
    let nobody = &"0".repeat(24);
    for request in [disable(nobody), role(nobody, "admin"), service.remove(&admin, nobody)] {
        request.await.refused(404, "USER_NOT_FOUND");
    }
    role(&john.id, "customer").await.expect(200);
    disable(&john.id).await.expect(200);
    service.prove(EMAIL).await;
    service.remove(&admin, &john.id).await.expect(200);
    assert_eq!(
        service.cloud.subjects(EMAIL),
        ["Tu rol en FitAiid cambió", "Tu cuenta de FitAiid se eliminó"]
    );
    let audit: Vec<_> = logged("audit")[2..]
        .iter()
        .map(|it| json!([it["event"], it["userId"], it["by"]]))
        .collect();
    assert_eq!(
        audit,
        ["role_granted", "role_granted", "disabled", "deleted"]
            .map(|event| json!([event, john.id, admin.id]))
    );
}

#[tokio::test]
async fn enabling_revives_no_token_even_of_an_account_disabled_by_hand() {
    let service = Service::start().await;
    let (admin, john) = (service.admin().await, service.account(EMAIL).await);
    service.overwrite(EMAIL, "isActive", json!(false)).await;
    service.patch(&admin, &john.id, "status", json!({"isActive": true})).await.expect(200);
    service.profile(&john.token).await.expect(401);
}

#[tokio::test]
async fn a_stale_index_entry_never_reaches_the_addresses_next_account() {
    let service = Service::start().await;
    let (admin, john) = (service.admin().await, service.account(EMAIL).await);
    let replace = async {
        service.delete(&john.token, json!({"password": PASSWORD})).await.expect(200);
        service.account(EMAIL).await
    };
    let (late, successor) = service
        .cloud
        .interleave("Query", Fault::HoldReply, service.remove(&admin, &john.id), replace)
        .await;
    late.refused(404, "USER_NOT_FOUND");
    service.profile(&successor.token).await.expect(200);
}

#[tokio::test]
async fn an_admins_network_never_becomes_the_owners() {
    let service = Service::start().await;
    let admin = service.admin().await;
    let register =
        || service.act(&admin.token, "register", john(json!({}))).header("Idempotency-Key", "k");
    let token = text(&register().await.expect(201)["data"]["token"]);
    service.act(&token, "logout", json!({})).await.expect(200);
    register().await.expect(201);
    assert_eq!(service.stored(EMAIL).await["networks"].as_array().map_or(0, Vec::len), 0);
}
