//! docs/runbook.md. The rehearsal runs its blocks that need the AWS CLI.

use std::path::Path;
use std::process::Command;

use serde_json::json;

use crate::commands::support::{start_at_real_time, with_mail};
use crate::harness::documents::TEMPLATE;
use crate::harness::process::run_async;
use crate::harness::*;

const PAGE: &str = include_str!("../../../docs/runbook.md");

#[test]
fn every_alarm_points_to_its_own_heading() {
    let resources = TEMPLATE["Resources"].as_object().unwrap();
    for (name, alarm) in resources.iter().filter(|(_, it)| it["Type"] == "AWS::CloudWatch::Alarm") {
        let link = format!("docs/runbook.md#{}", name.to_lowercase());
        assert!(text(&alarm["Properties"]["AlarmDescription"]).ends_with(&link), "{name}");
        assert!(PAGE.contains(&format!("\n### {name}\n")), "{name}");
    }
}

#[tokio::test]
async fn its_commands_remove_the_fake_accounts_and_no_other() {
    let (service, folder) = (start_at_real_time().await, tempfile::tempdir().unwrap());
    for email in ["a@spam.example", "b@mx.spam.example", "real@example.com", "old@spam.example"] {
        service.account(email).await;
    }
    service.overwrite("old@spam.example", "createdAt", json!("2020-01-01T00:00:00.000Z")).await;
    let blocks = PAGE.split("```sh\n").skip(1).map(|it| it.split("```").next().unwrap());
    let script: String = blocks.filter(|it| it.trim_start().starts_with("fitaiid-auth")).collect();

    let (ours, mut shell) = (with_mail(&service), Command::new("bash"));
    let programs = Path::new(ours.get_program()).parent().unwrap().display();
    shell.env_clear().envs(ours.get_envs().filter_map(|(name, value)| Some((name, value?))));
    shell
        .env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()))
        .current_dir(&folder);
    let out = run_async(shell, &["-ec", &script], "y\n").await.expect(0);

    assert!(out.contains("all time") && out.contains("2 deleted,"), "{out}");
    let mut left: Vec<_> = service.accounts().await.iter().map(|it| text(&it["email"])).collect();
    left.sort();
    assert_eq!(
        (left.join(" "), service.cloud.count("ses:")),
        ("old@spam.example real@example.com".into(), 0)
    );
}
