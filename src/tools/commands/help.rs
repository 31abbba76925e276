//! The text of `--help`. clap has one heading for all commands, so the groups are made here.

use clap::Subcommand;

use super::Command;

pub const USAGE: &str = "\
fitaiid-auth                         Serve: as a Lambda function, else on 127.0.0.1
       fitaiid-auth set-role ACCOUNT ROLE   Or any other command below. ACCOUNT is an address or an id
       fitaiid-auth COMMAND --help          A command's options";

const TASKS: [(&str, &[&str]); 5] = [
    ("Look up", &["show", "list", "stats"]),
    ("Help a user", &["recover", "force-reset", "reset-two-step", "set-email"]),
    ("Manage accounts", &["set-role", "disable", "enable", "delete"]),
    ("Move data", &["import", "export", "resync"]),
    ("Deploy", &["check"]),
];

const SETTINGS: &str = "\
Settings are environment variables. A local run needs none.
  PORT, DATA_DIR             Local port (9000) and data folder (.fitaiid-auth)
  USERS_TABLE, STATE_TABLE   Use these DynamoDB tables instead of the embedded store
  JWT_SECRET[_ARN]           The signing secret, or where Secrets Manager keeps it
docs/settings.md lists them all.";

pub fn template() -> String {
    let all = Command::augment_subcommands(clap::Command::default());
    let mut text = String::from("{about}\n\n{usage-heading} {usage}\n");
    for (task, names) in TASKS {
        text += &format!("\n{task}:\n");
        for command in names.iter().filter_map(|name| all.find_subcommand(name)) {
            let about = command.get_about().unwrap_or_default();
            text += &format!("  {:16}{about}\n", command.get_name());
        }
    }
    text + "\nOptions:\n{options}\n\n" + SETTINGS
}

#[test]
fn every_command_is_listed() {
    let text = template();
    for command in Command::augment_subcommands(clap::Command::default()).get_subcommands() {
        assert!(text.contains(&format!("\n  {} ", command.get_name())), "{command}");
    }
}
