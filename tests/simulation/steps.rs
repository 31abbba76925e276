//! Who can do what, and the random sequences of it.

use std::collections::BTreeSet;

use fastrand::Rng;
use fitaiid_auth::internal::ROUTES;

use crate::harness::process::{command, run};
use Person::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Person {
    /// Reads her mailboxes and has a Google identity. She enters only codes that she expects.
    Owner,
    /// Knows her addresses in every form, and cannot read her mail.
    Stranger,
    /// Keeps whatever he was given after he is demoted.
    Admin,
    /// Knows her passwords and reads her mail. He acts only while her second step is on.
    Thief,
    Operator,
}

/// A route's or a command's name, who takes it, and in how many of ten sequences each of them may.
/// Leaving most out of any one sequence is what lets the rest meet in depth.
const ACTS: &[(&str, &[Person], u8)] = &[
    ("register", &[Owner, Stranger, Admin], 5),
    ("login", &[Owner, Stranger, Admin], 4),
    ("registerWithCode", &[Owner, Stranger], 6),
    ("registerWithCode", &[Admin], 2),
    ("verifyRegistration", &[Owner], 8),
    ("verifyRegistration", &[Stranger], 1),
    ("resendVerification", &[Owner, Stranger], 3),
    ("forgotPassword", &[Owner], 6),
    ("forgotPassword", &[Stranger], 1),
    ("verifyCode", &[Owner, Stranger], 1),
    ("resetPassword", &[Owner], 7),
    ("resetPassword", &[Stranger], 1),
    ("googleRegister", &[Owner], 1),
    ("googleLogin", &[Owner], 4),
    ("sendVerification", &[Owner, Stranger], 4),
    ("verifyEmail", &[Owner], 6),
    ("verifyEmail", &[Stranger], 1),
    ("changePassword", &[Owner, Stranger, Admin], 3),
    ("changeEmail", &[Owner, Stranger, Admin], 4),
    ("confirmEmailChange", &[Owner, Stranger, Admin], 6),
    ("logout", &[Owner, Stranger, Admin], 3),
    ("endSession", &[Owner, Stranger], 2),
    ("setUpTwoStep", &[Owner, Stranger, Admin], 3),
    ("enableTwoStep", &[Owner, Stranger, Admin], 2),
    ("disableTwoStep", &[Owner], 2),
    ("register", &[Thief], 2),
    ("login", &[Thief], 5),
    ("googleLogin", &[Thief], 3),
    ("registerWithCode", &[Thief], 1),
    ("forgotPassword", &[Thief], 3),
    ("resetPassword", &[Thief], 2),
    ("reset-two-step", &[Operator], 1),
    ("updateProfile", &[Owner, Stranger], 1),
    ("updateUser", &[Owner], 1),
    ("saveQuestionnaire", &[Owner], 1),
    ("updateQuestionnaire", &[Owner], 1),
    ("deleteProfile", &[Owner, Admin], 2),
    ("deleteProfile", &[Stranger], 6),
    ("setUserStatus", &[Admin], 1),
    ("setUserRole", &[Admin], 1),
    ("deleteUser", &[Admin], 2),
    ("set-role", &[Operator], 1),
    ("disable", &[Operator], 1),
    ("enable", &[Operator], 1),
    ("import", &[Operator], 3),
    ("export", &[Operator], 2),
    ("resync", &[Operator], 1),
];

/// Half the time, whoever took the first of these takes the second next.
const SEQUELS: [(&str, &str); 7] = [
    ("registerWithCode", "verifyRegistration"),
    ("forgotPassword", "resetPassword"),
    ("resetPassword", "login"),
    ("sendVerification", "verifyEmail"),
    ("changeEmail", "confirmEmailChange"),
    ("setUpTwoStep", "enableTwoStep"),
    ("export", "import"),
];

/// How some sequences open, so that the thief has his turn.
const GUARDED: [&str; 5] =
    ["register", "sendVerification", "verifyEmail", "setUpTwoStep", "enableTwoStep"];

/// `check` only calls routes, which are steps themselves.
const READ_ONLY_COMMANDS: [&str; 3] = ["show", "check", "help"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weather {
    Fine,
    /// The first reply to each write is lost.
    Lossy,
    /// Every reply to this kind of write is lost.
    Cut(&'static str),
}

#[derive(Clone, PartialEq)]
pub struct Step {
    pub who: Person,
    pub act: &'static str,
    /// Seeds the step's own choices, so that it means the same when others are dropped.
    pub dice: u64,
    /// Seconds that pass first.
    pub after: u64,
    pub twice: bool,
    pub weather: Weather,
}

impl Step {
    pub fn plain(&self) -> Self {
        Self { twice: false, weather: Weather::Fine, ..self.clone() }
    }
}

pub fn sequence(seed: u64, lossy: bool) -> Vec<Step> {
    let mut dice = Rng::with_seed(seed);
    let each =
        ACTS.iter().flat_map(|(act, who, odds)| who.iter().map(move |it| (*it, *act, *odds)));
    let allowed: Vec<_> = each.filter(|(.., odds)| dice.u8(..10) < *odds).collect();
    let mut acts =
        if dice.u8(..5) == 0 { GUARDED.map(|act| (Owner, act)).to_vec() } else { Vec::new() };
    for _ in 0..dice.usize(5..60) {
        let sequel =
            |&(who, last): &_| Some((who, SEQUELS.iter().find(|(first, _)| *first == last)?.1));
        let (who, act, _) = allowed[dice.usize(..allowed.len())];
        acts.push(acts.last().and_then(sequel).filter(|_| dice.bool()).unwrap_or((who, act)));
    }
    acts.into_iter().map(|(who, act)| step(who, act, lossy, &mut dice)).collect()
}

fn step(who: Person, act: &'static str, lossy: bool, dice: &mut Rng) -> Step {
    let after = match dice.u8(..50) {
        0 => 86_400,
        1 => 660,
        2..20 => 61,
        _ => 0,
    };
    let weather = match dice.u8(..40) {
        0..3 => Weather::Lossy,
        3 => Weather::Cut(dice.choice(["PutItem", "UpdateItem", "Transact"]).unwrap()),
        _ => Weather::Fine,
    };
    let weather = if lossy && who != Operator { weather } else { Weather::Fine };
    Step { who, act, after, weather, twice: who == Owner && dice.u8(..8) == 0, dice: dice.u64(..) }
}

#[test]
fn every_route_and_command_that_changes_something_is_a_step() {
    let help = run(command(&std::env::temp_dir()), &["--help"], "").expect(0);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    let routes = ROUTES.iter().filter(|route| route.method != "GET").map(|route| route.name);
    let needed: BTreeSet<_> = routes.chain(commands).collect();
    assert_eq!(needed, ACTS.iter().map(|(act, ..)| *act).chain(READ_ONLY_COMMANDS).collect());
}
