//! `list` and `stats`.

use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::commands::import::user;
use crate::commands::support::{operate, with_mail};
use crate::harness::process::{Ran, run_async};
use crate::harness::*;

async fn in_bogota(service: &Service, arguments: &[&str]) -> Ran {
    let mut command = with_mail(service);
    command.env("TZ", "<-05>5");
    run_async(command, arguments, "").await
}

fn hours_ago(hours: u64) -> String {
    humantime::format_rfc3339_millis(SystemTime::now() - Duration::from_secs(hours * 3600))
        .to_string()
}

/// Four accounts, of which the third has moved, and a tombstone.
async fn some_accounts() -> Service {
    let service = Service::start().await;
    let users = [
        json!({"email": "ana@gmail.com", "firstName": "Ana María", "lastName": "Núñez", "phone": "3001234567", "createdAt": "2020-03-02T04:59:00Z", "isEmailVerified": true}),
        json!({"email": "bot@mx.spam.example", "createdAt": "2020-03-02T05:00:00Z"}),
        json!({"email": "luz@gmail.con", "createdAt": hours_ago(60)}),
        json!({"email": "eva@notspam.example", "createdAt": hours_ago(1), "isEmailVerified": true, "fitnessProfile": {"medicalConditions": "asma"}}),
        json!({"email": "gone@example.com"}),
    ];
    let file: String =
        users.into_iter().enumerate().map(|(number, it)| user(number + 1, it)).collect();
    operate(&service, &["import", "-"], &file).await.expect(0);
    operate(&service, &["set-email", "luz@gmail.con", "luz@example.com"], "y").await.expect(0);
    operate(&service, &["delete", "gone@example.com"], "y").await.expect(0);
    service.overwrite("eva@notspam.example", "provider", json!("google")).await;
    service.overwrite("eva@notspam.example", "role", json!("moderator")).await;
    service.cloud.script().page_size = Some(2);
    service.cloud.script().calls.clear();
    service
}

#[tokio::test]
async fn the_filters_combine_and_a_search_finds_her_by_name_phone_or_former_address() {
    let service = some_accounts().await;
    for (filters, expected) in [
        (&[][..], "ana bot eva luz"),
        (&["--since", "24h"], "eva"),
        (&["--since", "2020-03-02"], "bot eva luz"),
        (&["--until", "2020-03-01"], "ana"),
        (&["--since", "2020-03-01T23:59", "--until", "2020-03-02T04:59:30Z"], "ana"),
        (&["--unverified"], "bot luz"),
        (&["--domain", "SPAM.example"], "bot"),
        (&["--unverified", "--since", "3d"], "luz"),
        (&["--role", "moderator"], "eva"),
        (&["--search", "nunez ANA"], "ana"),
        (&["--search", "+57 300 123-4567"], "ana"),
        (&["--search", "A.na@gmail.com"], "ana"),
        (&["--search", "luz@gmail.con"], "luz"),
        (&["--search", "nadie"], ""),
    ] {
        let out = in_bogota(&service, &[&["list", "--json"], filters].concat()).await.expect(0);
        let name = |line: &str| text(&line.parse::<Value>().unwrap()["email"])[..3].to_owned();
        let mut names: Vec<_> = out.lines().map(name).collect();
        names.sort();
        assert_eq!(names.join(" "), expected, "{filters:?}");
    }
    let table = in_bogota(&service, &["list", "--search", "ana@"]).await.expect(0);
    let cells: Vec<_> = table
        .lines()
        .nth(1)
        .unwrap()
        .split("  ")
        .map(str::trim)
        .filter(|it| !it.is_empty())
        .collect();
    assert_eq!(
        cells[1..],
        ["ana@gmail.com", "Ana María Núñez", "2020-03-01 23:59", "yes", "-", "customer", "active"]
    );
    for bad in [
        ["--since", "ayer"],
        ["--until", "02/03/2020"],
        ["--since", "24"],
        ["--domain", ""],
        ["--role", "king"],
        ["--search", " "],
    ] {
        let ran = in_bogota(&service, &[&["list"][..], &bad].concat()).await;
        assert!(ran.code == 1 && ran.out.is_empty() && ran.err.contains(bad[0]), "{}", ran.err);
    }
}

#[tokio::test]
async fn stats_counts_each_day_in_the_operators_zone() {
    let service = some_accounts().await;
    for email in ["a@flood.example", "b@flood.example", "c@example.org"] {
        service.registration_code(json!({"email": email})).await;
    }
    service.post("resend-verification", json!({"email": "nobody@example.net"})).await.expect(200);
    let out = in_bogota(&service, &["stats"]).await.expect(0);
    let lines: Vec<_> =
        out.lines().map(|it| it.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert!(lines[0].contains("UTC-05:00"), "{out}");
    assert_eq!(lines[2 + 14..][..2], ["these days 2 1 1 1", "all time 4 3 1 2"]);
    assert_eq!(
        lines[19..],
        [
            "The commonest domains of 2 accounts of these days:",
            "1 example.com",
            "1 notspam.example",
            "",
            "The commonest domains of 3 registrations that wait for their code:",
            "2 flood.example",
            "1 example.org",
        ]
    );
    let created = text(&service.stored("eva@notspam.example").await["createdAt"]);
    let there = humantime::parse_rfc3339(&created).unwrap() - Duration::from_secs(5 * 3600);
    assert!(
        lines.contains(&format!("{} 1 0 1 1", &humantime::format_rfc3339(there).to_string()[..10])),
        "{out}"
    );
}

#[tokio::test]
async fn neither_reads_a_hash_a_secret_or_an_answer() {
    let service = some_accounts().await;
    for command in ["list", "stats"] {
        in_bogota(&service, &[command]).await.expect(0);
    }
    let allowed = "createdAt email firstName formatVersion history id isActive isEmailVerified lastLogin lastName phone provider role";
    let scans: Vec<_> = service
        .cloud
        .script()
        .calls
        .iter()
        .filter(|it| it.action.ends_with("Scan") && it.body["TableName"] == *service.users)
        .cloned()
        .collect();
    assert!(scans.len() >= 6);
    for scan in scans {
        let read: Vec<_> =
            scan.body["ExpressionAttributeNames"].as_object().unwrap().values().map(text).collect();
        assert!(
            scan.body["ProjectionExpression"].is_string() && read.join(" ") == allowed,
            "{read:?}"
        );
    }
}

#[tokio::test]
async fn a_day_whose_last_hour_comes_twice_has_both() {
    let service = Service::start().await;
    let times = ["2026-04-05T02:30:00Z", "2026-04-05T03:30:00Z", "2026-04-05T04:00:00Z"];
    let file: String =
        (1..).zip(times).map(|(number, at)| user(number, json!({"createdAt": at}))).collect();
    operate(&service, &["import", "-"], &file).await.expect(0);
    let mut in_santiago = with_mail(&service);
    in_santiago.env("TZ", "<-04>4<-03>,M9.1.6/24,M4.1.6/24");
    let out = run_async(in_santiago, &["list", "--until", "2026-04-04"], "").await.expect(0);
    assert_eq!((out.matches("2026-04-04 23:30").count(), out.lines().count()), (2, 3), "{out}");
}
