//! An export and a resync while accounts move, and files that have an account twice.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::harness::process::run_beside;
use crate::harness::*;

/// Runs the command over a table of which each page has one item. Before each, an account moves, and
/// once one is deleted. Returns its output, and the ids of those that only moved.
async fn while_they_move(service: &Service, words: &[&str]) -> (String, BTreeSet<String>) {
    let mut items = Vec::new();
    for number in 0..6 {
        let email = format!("{number}@example.com");
        service.account(&email).await;
        items.push(service.stored(&email).await);
    }
    let leaver = text(&items.pop().unwrap()["email"]);
    let gates: Vec<_> = (0..5).map(cloud::Gate::at).collect();
    for gate in &gates {
        let is_a_page = |call: &cloud::Call| {
            call.body["ExclusiveStartKey"].is_object() && call.body["IndexName"].is_null()
        };
        service.cloud.plan(is_a_page, Fault::Hold(gate.clone()), 1);
    }
    service.cloud.script().page_size = Some(1);
    let moves = async {
        for (round, gate) in gates.iter().enumerate() {
            if tokio::time::timeout(std::time::Duration::from_secs(20), gate.reached())
                .await
                .is_err()
            {
                break;
            }
            for (number, item) in items.iter().enumerate() {
                let words = [
                    "set-email",
                    &text(&item["id"]),
                    &format!("{number}.{round}@example.org"),
                    "-y",
                ];
                if (number + round) % 2 == 0 {
                    run_beside(service, &words, "").await.expect(0);
                }
            }
            if round == 2 {
                run_beside(service, &["delete", &leaver, "-y"], "").await.expect(0);
            }
            gate.open();
        }
    };
    let (ran, ()) = tokio::join!(run_beside(service, words, ""), moves);
    (ran.expect(0), items.iter().map(|it| text(&it["id"])).collect())
}

#[tokio::test]
async fn an_export_has_each_account_once_and_none_as_deleted_too() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let (export, movers) = while_they_move(&service, &["export", "--include-deleted"]).await;
    let id_of = |line: &str| {
        let item: Value = line.parse().unwrap();
        item["id"]
            .as_str()
            .map_or_else(|| text(&item["email"]).replace("deleted#", ""), str::to_owned)
    };
    let ids: BTreeSet<_> = export.lines().map(id_of).collect();
    assert!(ids.is_superset(&movers) && (ids.len(), export.lines().count()) == (6, 6), "{export}");
    assert!(
        service.cloud.count("Query") > 13,
        "the scan missed nobody, so this test shows nothing"
    );
}

#[tokio::test]
async fn a_resync_misses_nobody() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let (_, movers) = while_they_move(&service, &["resync"]).await;
    let heard: BTreeSet<_> =
        service.cloud.script().heard.iter().map(|it| text(&it.body["data"]["id"])).collect();
    assert!(heard.is_superset(&movers) && heard.len() == 6, "{heard:?}");
}

#[tokio::test]
async fn an_import_prefers_a_tombstone_and_the_newer_line_wherever_they_stand() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let (mover, leaver) =
        (service.account(EMAIL).await, service.account("leaver@example.com").await);
    let export =
        async || run_beside(&service, &["export", "--include-deleted"], "").await.expect(0);
    let earlier = export().await;
    run_beside(&service, &["set-email", &mover.id, "moved@example.com", "-y"], "").await.expect(0);
    service.delete(&leaver.token, json!({"password": PASSWORD})).await.expect(200);
    let later = export().await;
    for file in [format!("{earlier}{later}"), format!("{later}{earlier}")] {
        let restored = Service::start().await;
        let report = run_beside(&restored, &["import", "-"], file).await.expect(0);
        assert!(report.contains("2 imported, 0 already there, 0 skipped, 2 left out"), "{report}");
        let emails: Vec<_> =
            restored.accounts().await.iter().map(|it| text(&it["email"])).collect();
        assert_eq!(emails, ["moved@example.com"]);
    }
}

#[tokio::test]
async fn a_page_may_take_longer_than_another_call() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let wait = tokio::time::sleep(std::time::Duration::from_millis(5500));
    let (ran, ()) = service
        .cloud
        .interleave("Scan", Fault::HoldReply, run_beside(&service, &["list"], ""), wait)
        .await;
    assert!(ran.expect(0).contains(EMAIL) && service.cloud.count("Scan") == 1);
}

#[tokio::test]
async fn an_empty_first_name_in_an_edited_export_is_reported() {
    let (service, restored) = (Service::start().await, Service::start().await);
    service.account(EMAIL).await;
    let line = merged(service.stored(EMAIL).await, json!({"firstName": ""})).to_string();
    let report = run_beside(&restored, &["import", "-"], line).await.expect(0);
    assert!(report.contains("firstName became \"Usuario\""), "{report}");
}
