//! Who can do what, and what one step of a sequence is.

use std::collections::BTreeSet;

use fitaiid_auth::ROUTES;

use crate::harness::process::{command, run};
use Person::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Person {
    /// Reads her mailboxes and has a Google identity. She enters only codes that she expects.
    Owner,
    /// Knows her addresses in every form, and cannot read her mail. At Yahoo, his own address
    /// is hers with a `-suffix`. He may be on her network, and may have registered her address on the
    /// old backend. Outside Gmail he once held her mailbox, and has a Google identity for it.
    Stranger,
    /// Keeps the password and the token of each account that he makes, also once he is demoted.
    Admin,
    /// Knows her passwords and reads her mail. He acts only while her two-factor is on.
    Thief,
    /// Knows her passwords, and cannot read her mail. He comes in stories, and at the end of one
    /// sequence in three, where he keeps acting while support takes the account back.
    PasswordThief,
    Operator,
}

/// A route's or a command's name, who takes it, and in how many of ten sequences each of them may.
/// Leaving most out of any one sequence is what lets the rest meet in depth.
pub const ACTS: &[(&str, &[Person], u8)] = &[
    ("register", &[Owner, Stranger, Admin], 6),
    ("login", &[Owner, Stranger, Admin], 4),
    ("registerWithCode", &[Owner, Stranger], 6),
    ("registerWithCode", &[Admin], 3),
    ("verifyRegistration", &[Owner], 8),
    ("verifyRegistration", &[Stranger], 2),
    ("resendVerification", &[Owner, Stranger], 3),
    ("forgotPassword", &[Owner], 6),
    ("forgotPassword", &[Stranger], 1),
    ("verifyCode", &[Owner, Stranger], 1),
    ("resetPassword", &[Owner], 7),
    ("resetPassword", &[Stranger], 1),
    ("googleRegister", &[Owner, Stranger], 1),
    ("googleLogin", &[Owner], 4),
    ("googleLogin", &[Stranger], 3),
    ("sendVerification", &[Owner, Stranger], 4),
    ("verifyEmail", &[Owner], 6),
    ("verifyEmail", &[Stranger], 1),
    ("changePassword", &[Owner, Stranger, Admin], 3),
    ("changeEmail", &[Owner, Stranger, Admin], 4),
    ("confirmEmailChange", &[Owner, Stranger, Admin], 6),
    ("logout", &[Owner, Stranger, Admin], 3),
    ("refresh", &[Owner, Stranger, Admin], 3),
    ("endSession", &[Owner, Stranger], 2),
    ("setUpTwoStep", &[Owner, Stranger, Admin], 3),
    ("enableTwoStep", &[Owner, Stranger, Admin], 2),
    ("disableTwoStep", &[Owner], 2),
    ("renewRecoveryCodes", &[Owner], 2),
    ("register", &[Thief], 2),
    ("login", &[Thief], 5),
    ("googleLogin", &[Thief], 3),
    ("registerWithCode", &[Thief], 1),
    ("forgotPassword", &[Thief], 3),
    ("resetPassword", &[Thief], 2),
    ("reset-two-step", &[Operator], 1),
    ("updateProfile", &[Owner, Stranger], 1),
    ("updateUser", &[Owner], 1),
    ("saveQuestionnaire", &[Owner, Stranger], 3),
    ("saveConsents", &[Owner, Stranger], 3),
    ("updateQuestionnaire", &[Owner], 1),
    ("deleteProfile", &[Owner, Admin], 2),
    ("deleteProfile", &[Stranger], 6),
    ("setUserStatus", &[Admin], 1),
    ("setUserRole", &[Admin], 1),
    ("deleteUser", &[Admin], 2),
    ("withdrawWaiting", &[Admin], 1),
    ("set-role", &[Operator], 1),
    ("force-reset", &[Operator], 1),
    ("set-email", &[Operator], 2),
    ("recover", &[Operator], 1),
    ("delete", &[Operator], 1),
    ("disable", &[Operator], 1),
    ("enable", &[Operator], 1),
    ("import", &[Operator], 3),
    ("export", &[Operator], 2),
    ("resync", &[Operator], 1),
    ("list", &[Operator], 1),
    ("stats", &[Operator], 1),
    (SWITCH_SIGNUPS, &[Operator], 2),
    (ROTATE, &[Operator], 1),
    (RENEW_ADMIN, &[Operator], 2),
];

/// The operator replaces the JWT secret. That takes no command of ours.
pub const ROTATE: &str = "rotate";

/// The admin's own password changes, as after a theft.
pub const RENEW_ADMIN: &str = "renew the admin's password";

/// The operator closes sign-up, or opens it again.
pub const SWITCH_SIGNUPS: &str = "switch sign-up";

const NO_COMMANDS: [&str; 3] = [ROTATE, RENEW_ADMIN, SWITCH_SIGNUPS];

/// `check` only calls routes, which are steps themselves.
const READ_ONLY_COMMANDS: [&str; 2] = ["show", "check"];

/// What goes wrong with the calls that a request makes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    None,
    MailIsDown,
    /// The first reply to each write is lost.
    FirstRepliesLost,
    /// Every reply to this kind of write is lost.
    AllRepliesLost(&'static str),
}

/// The kind of call at which a request or a command is held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Point {
    AccountWrite,
    /// After the write is carried out. Its reply is then lost, so the SDK sends it again.
    LostReply,
    StateRead,
    StateWrite,
    Scan,
    /// SES then refuses the mail.
    FailingMail,
}

#[derive(Clone, PartialEq)]
pub struct Overlap {
    pub point: Point,
    /// How many calls of that kind pass first.
    pub skip: usize,
    /// The steps that are taken, whole, while the call is held.
    pub meanwhile: Vec<Step>,
}

#[derive(Clone, PartialEq)]
pub enum Manner {
    Once(Trouble),
    DoubleClick(Trouble),
    /// Many wrong guesses at the call's secret come first.
    Guessing,
    Held(Overlap),
}

#[derive(Clone, PartialEq)]
pub struct Step {
    pub who: Person,
    pub act: &'static str,
    /// Seeds the step's own choices, so that it means the same when others are dropped.
    pub dice: u64,
    /// Seconds that pass first.
    pub after: u64,
    pub manner: Manner,
    /// In a story: the person makes the usual choices and no mistakes.
    pub careful: bool,
    /// In a story: which of the person's networks, which address, and which two-factor code.
    pub network: Option<usize>,
    pub address: Option<usize>,
    pub otp: Option<Otp>,
    /// The registration repeats the last one. A direct one has an idempotency key for that.
    pub again: bool,
}

/// What a person types as a two-factor code.
#[derive(Clone, Copy, PartialEq)]
pub enum Otp {
    FromApp,
    Recovery,
    Spent,
    Wrong,
    Nothing,
}

impl Step {
    pub fn new(who: Person, act: &'static str) -> Self {
        let manner = Manner::Once(Trouble::None);
        let (network, address, otp, again) = (None, None, None, false);
        Self { who, act, dice: 0, after: 0, manner, careful: false, network, address, otp, again }
    }

    pub fn reconfigures(&self) -> bool {
        NO_COMMANDS.contains(&self.act)
    }

    /// Each way to make the step simpler, for shortening a failing sequence.
    pub fn simpler(&self) -> Vec<Self> {
        let mut manners = vec![Manner::Once(Trouble::None)];
        if let Manner::Held(overlap) = &self.manner {
            for dropped in 0..overlap.meanwhile.len() {
                let mut shorter = overlap.clone();
                shorter.meanwhile.remove(dropped);
                manners.push(Manner::Held(shorter));
            }
        }
        manners.retain(|manner| *manner != self.manner);
        manners.into_iter().map(|manner| Self { manner, ..self.clone() }).collect()
    }
}

#[test]
fn every_route_and_command_that_changes_something_is_a_step() {
    let help = run(command(&std::env::temp_dir()), &["--help"], "").expect(0);
    let groups = help.split("\n\n").skip(2).take_while(|group| !group.starts_with("Options:"));
    let listed = groups.flat_map(|group| group.lines().skip(1));
    let commands = listed.filter_map(|line| line.split_whitespace().next());
    let routes = ROUTES.iter().filter(|route| route.method != "GET").map(|route| route.name);
    let needed: BTreeSet<_> = routes.chain(commands).chain(NO_COMMANDS).collect();
    assert_eq!(needed, ACTS.iter().map(|(act, ..)| *act).chain(READ_ONLY_COMMANDS).collect());
}
