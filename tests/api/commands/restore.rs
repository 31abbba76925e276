//! A restore into a table that is in use.

use serde_json::json;

use crate::harness::process::run_beside;
use crate::harness::*;

/// Stores scan in an order of their own, so each page is held in turn, for several addresses.
#[tokio::test]
async fn during_its_scan_deleted_stays_deleted_and_an_id_keeps_one_address() {
    for page in 0..5 {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let mut people = Vec::new();
        for name in ["eva", "marta", "rosa", "sara", "teresa", "zoe"] {
            people.push((name, service.account(&format!("{name}@example.com")).await.token));
        }
        let export = run_beside(&service, &["export"], "").await.expect(0);

        service.cloud.script().page_size = Some(1);
        let (gate, mut scans) = (cloud::Gate::at("the import's scan"), 0);
        let is_the_page = move |call: &cloud::Call| {
            scans += usize::from(call.action.ends_with("Scan"));
            scans > page
        };
        service.cloud.plan(is_the_page, Fault::Hold(gate.clone()), 1);
        let meanwhile = async {
            gate.reached().await;
            for pair in people.chunks(2) {
                let [(name, mover), (_, leaver)] = pair else { unreachable!() };
                let code = service.moving_code(mover, &format!("a.{name}@example.com")).await;
                service.act(mover, "confirm-email-change", json!({"code": code})).await.expect(200);
                service.delete(leaver, json!({"password": PASSWORD})).await.expect(200);
            }
            gate.open();
        };
        let (ran, ()) = tokio::join!(run_beside(&service, &["import", "-"], export), meanwhile);

        assert!(ran.out.lines().last().unwrap().starts_with("0 imported"), "{}", ran.out);
        assert_eq!(service.accounts().await.len(), 3);
        for (_, ended) in &people {
            service.profile(ended).await.expect(401);
        }
    }
}

#[tokio::test]
async fn a_line_that_the_table_cannot_hold_is_refused_by_a_dry_run_too() {
    let (service, empty) = (Service::start().await, Service::start().await);
    service.account(EMAIL).await;
    let deep = (0..40).fold(json!(1), |inner, _| json!([inner]));
    for (extra, reason) in [
        (json!("x".repeat(500_000)), "larger than 350 KB"),
        (deep, "field extra"),
        (json!(1e200), "field extra"),
        (json!({"": 1}), "field extra"),
    ] {
        let line = merged(service.stored(EMAIL).await, json!({"extra": extra}));
        // The second line is readable, so that the file as a whole is not refused.
        let file = format!("{line}\n{{\"formatVersion\": 3}}");
        for arguments in [&["import", "-", "--dry-run"][..], &["import", "-"]] {
            let report = run_beside(&empty, arguments, file.clone()).await.expect(1);
            assert!(report.contains(reason) && report.contains("0 imported"), "{report}");
        }
    }
    assert_eq!(empty.cloud.count("Transact"), 0);
}
