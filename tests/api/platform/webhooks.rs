//! Account events, from the stream and from `resync`.

use std::time::Duration;

use aws_lc_rs::hmac;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::commands::import::users;
use crate::harness::cloud::Call;
use crate::harness::process::*;
use crate::harness::stream::{WEBHOOK_SECRET, mirror};
use crate::harness::*;

fn kinds(events: &[Value]) -> String {
    events
        .iter()
        .map(|event| text(&event["type"]).replace("user.", ""))
        .collect::<Vec<_>>()
        .join(" ")
}

fn header(call: &Call, name: &str) -> String {
    call.head.headers[format!("webhook-{name}")].to_str().unwrap().to_owned()
}

fn signature(call: &Call, secret: &str) -> String {
    let key = BASE64_STANDARD.decode(secret.trim_start_matches("whsec_")).unwrap();
    let signed = format!("{}.{}.{}", header(call, "id"), header(call, "timestamp"), call.raw);
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &key), signed.as_bytes());
    format!("v1,{}", BASE64_STANDARD.encode(tag))
}

async fn moved(service: &Service, token: &str, to: &str) -> String {
    let code = json!({"code": service.moving_code(token, to).await});
    text(&service.act(token, "confirm-email-change", code).await.expect(200)["data"]["token"])
}

#[tokio::test]
async fn each_change_to_the_user_is_one_event_and_nothing_else_is() {
    let service = Service::start().await;
    let mut feed = service.feed(&[]).await;
    let Account { token, id } = service.account(EMAIL).await;
    let mut user = service.profile(&token).await.expect(200)["user"].take();
    user.as_object_mut().unwrap().remove("fitnessProfile");
    let created = feed.events().await;
    assert_eq!((&*kinds(&created), &created[0]["data"]), ("created", &user));

    let answers = json!({"medicalConditions": "asma"});
    service.request("POST", "/api/questionnaire").bearer(&token).json(answers).await.expect(201);
    service.act(&service.token(EMAIL, PASSWORD).await, "logout", json!({})).await.expect(200);
    let mut token = token;
    for (current, new) in [(PASSWORD, NEW_PASSWORD), (NEW_PASSWORD, PASSWORD)] {
        let change = json!({"currentPassword": current, "newPassword": new});
        token = text(
            &service.act(&token, "change-password", change).await.expect(200)["data"]["token"],
        );
    }
    assert_eq!(kinds(&feed.events().await), "");

    service
        .request("PUT", "/api/auth/profile")
        .bearer(&token)
        .json(json!({"phone": ""}))
        .await
        .expect(200);
    run_beside(&service, &["set-role", &id, "moderator"], "").await.expect(0);
    let token = moved(&service, &token, "john@example.org").await;
    service.delete(&token, json!({"password": PASSWORD})).await.expect(200);
    let events = feed.events().await;
    assert_eq!(kinds(&events), "updated updated updated deleted");
    assert_eq!(
        json!([events[2]["data"]["email"], events[3]["data"]]),
        json!(["john@example.org", {"id": id}])
    );
    let told = json!([events, logged("")]).to_string();
    assert!(["$2b$", "asma", "\"stamp"].iter().all(|secret| !told.contains(secret)), "{told}");
    let record = json!({"email": format!("deleted#{id}"), "deletedAt": "2027-01-15T08:00:00.000Z", "deletedBy": "owner", "formatVersion": 3});
    assert_eq!(service.items(&service.users).await, [record]);
}

#[tokio::test]
async fn only_a_2xx_ends_a_delivery_and_a_repeat_has_the_same_id() {
    let service = Service::start().await;
    let mut feed = service.feed(&[]).await;
    service.account(EMAIL).await;
    service.admin().await;
    let records = feed.records().await;
    let from = |record: &Value| json!({"batchItemFailures": [{"itemIdentifier": record["dynamodb"]["SequenceNumber"]}]});
    for fault in
        [Fault::Error(500, ""), Fault::Error(410, ""), Fault::Error(307, ""), Fault::LoseReply]
    {
        service.cloud.fail_once("webhook", fault);
        assert_eq!(feed.invoke(&records).await, from(&records[0]));
    }
    let (reply, ()) = service
        .cloud
        .interleave("webhook", Fault::Hold, feed.invoke(&records), async {
            service.cloud.fail_once("webhook", Fault::Error(503, ""));
        })
        .await;
    assert_eq!(reply, from(&records[1]));
    assert_eq!(logged("outage")[2]["cause"], "HTTP 307");

    let calls = service.cloud.script().calls.clone();
    let calls: Vec<_> = calls.iter().filter(|call| call.action == "webhook").collect();
    let ids: Vec<_> = calls.iter().map(|call| header(call, "id")).collect();
    assert!(
        ids.len() == 6 && ids[..5].iter().all(|id| *id == ids[0]) && ids[5] != ids[0],
        "{ids:?}"
    );
    assert!(calls.iter().all(|call| header(call, "signature") == signature(call, WEBHOOK_SECRET)));
}

#[tokio::test]
async fn a_rotated_secret_signs_beside_the_previous_one() {
    let service = Service::start().await;
    let newer = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ012345678901";
    service.cloud.script().secrets = vec![WEBHOOK_SECRET, newer];
    let mut feed =
        service.feed(&[("WEBHOOK_SECRET", ""), ("WEBHOOK_SECRET_ARN", "arn:secret")]).await;
    service.account(EMAIL).await;
    let records = feed.records().await;
    feed.invoke(&records).await;
    let call = service.cloud.script().heard.remove(0);
    assert_eq!(
        header(&call, "signature"),
        [newer, WEBHOOK_SECRET].map(|it| signature(&call, it)).join(" ")
    );
}

#[tokio::test]
async fn a_missing_or_damaged_item_is_no_deletion_and_holds_up_nothing() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let mut feed = service.feed(&[]).await;
    service.overwrite(EMAIL, "role", json!(7)).await;
    let key = aws_sdk_dynamodb::types::AttributeValue::S(EMAIL.into());
    service
        .dynamodb
        .delete_item()
        .table_name(&service.users)
        .key("email", key)
        .send()
        .await
        .unwrap();
    service.account("eva@example.com").await;
    assert_eq!(kinds(&feed.events().await), "created");
}

#[tokio::test]
async fn a_deleted_account_stays_deleted_until_a_restore_which_no_late_event_undoes() {
    let service = Service::start().await;
    let mut feed = service.feed(&[]).await;
    let (admin, john) = (service.admin().await, service.account(EMAIL).await);
    moved(&service, &john.token, "john@example.org").await;
    let before = run_beside(&service, &["export"], "").await.expect(0);
    service.remove(&admin, &john.id).await.expect(200);
    let records = feed.records().await;
    let mut heard = Vec::new();
    for record in records.iter().rev() {
        feed.invoke(std::slice::from_ref(record)).await;
        heard.extend(service.cloud.events());
    }
    assert_eq!(mirror(&heard).into_keys().collect::<Vec<_>>(), [&*admin.id]);

    let list = service.request("GET", "/api/admin/users").bearer(&admin.token).await.expect(200);
    assert_eq!((list["data"]["users"].as_array().unwrap().len(), logged("outage").len()), (1, 0));
    assert_eq!(run_beside(&service, &["export"], "").await.expect(0).lines().count(), 1);
    let whole = run_beside(&service, &["export", "--include-deleted"], "").await.expect(0);
    let copy = Service::start().await;
    assert!(run_beside(&copy, &["import", "-"], &*whole).await.expect(0).starts_with("2 imported"));
    for table in [&service, &copy] {
        let summary = run_beside(table, &["import", "-"], &*before).await.expect(0);
        assert!(
            summary.starts_with("0 imported, 1 already there, 0 skipped, 1 deleted"),
            "{summary}"
        );
    }

    let report =
        run_beside(&service, &["import", "--include-deleted", "-"], &*before).await.expect(0);
    assert!(report.contains("was deleted here, and is back"), "{report}");
    let restored = feed.events().await;
    feed.invoke(&records).await;
    let repeated = service.cloud.events();
    assert!(kinds(&restored) == "created" && !kinds(&repeated).contains("deleted"));
    assert_eq!(mirror(&[restored, heard].concat())[&john.id]["email"], "john@example.org");
    service.login("john@example.org", PASSWORD).await.expect(200);
    let conflict = run_beside(&service, &["import", "-"], whole).await.expect(1);
    assert!(
        conflict.contains("deletion of an account that exists")
            && service.items(&service.users).await.len() == 2
    );
}

#[tokio::test]
async fn resync_sends_every_account_and_every_deletion_past_a_receivers_faults() {
    let service = Service::start().await;
    run_beside(&service, &["import", "-"], users(0..520)).await.expect(0);
    let john = service.account(EMAIL).await;
    service.delete(&john.token, json!({"password": PASSWORD})).await.expect(200);
    service.cloud.fail_once("webhook", Fault::Error(500, ""));
    assert_eq!(
        run_beside(&service, &["resync"], "").await.expect(0),
        "520 accounts and 1 deletions sent\n"
    );
    let events = service.cloud.events();
    assert_eq!(
        (kinds(&events).matches("updated").count(), events.len(), mirror(&events).len()),
        (520, 521, 520)
    );
}

#[tokio::test]
async fn locally_events_include_commands_and_outlast_a_kill_and_a_hung_receiver() {
    let (cloud, folder) = (Cloud::start(String::new()).await, tempdir().unwrap());
    let hooked = {
        let (url, folder) = (format!("{}/hook", cloud.url), folder.path().to_owned());
        move || {
            let mut command = command(&folder);
            command.envs([("WEBHOOK_URL", &*url), ("WEBHOOK_SECRET", WEBHOOK_SECRET)]);
            command
        }
    };
    cloud.fail("webhook", Fault::Hang);
    let first_run = hooked.clone();
    let crash = move || {
        run(first_run(), &["import", "-"], users(0..1)).expect(0);
        Server::of(first_run()).post("register", john(json!({}))).expect(201);
        run(first_run(), &["disable", EMAIL], "").expect(0);
    };
    tokio::task::spawn_blocking(crash).await.unwrap();
    cloud.heal();

    let _server = Server::of(hooked());
    let file =
        rusqlite::Connection::open(folder.path().join(".fitaiid-auth/dynamodb.sqlite")).unwrap();
    let waiting =
        || file.query_row("SELECT count(*) FROM _stream_records", [], |row| row.get::<_, u64>(0));
    for _ in 0..1200 {
        if waiting().unwrap() > 0 {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }
    assert_eq!((&*kinds(&cloud.events()), waiting().unwrap()), ("created created updated", 0));
}

#[test]
fn a_receiver_needs_a_safe_url_and_a_secret() {
    let folder = tempdir().unwrap();
    for (url, secret, named) in [
        ("http://example.com/hook", WEBHOOK_SECRET, "WEBHOOK_URL must"),
        ("https://example.com/hook", "", "WEBHOOK_SECRET or WEBHOOK_SECRET_ARN"),
        ("https://example.com/hook", "whsec_c2hvcnQ=", "WEBHOOK_SECRET must"),
    ] {
        let line = complaint(
            command(folder.path()).envs([("WEBHOOK_URL", url), ("WEBHOOK_SECRET", secret)]),
        );
        assert!(line.contains(named), "{line}");
    }
    assert!(complaint(command(folder.path()).arg("resync")).contains("WEBHOOK_URL is not set"));
}
