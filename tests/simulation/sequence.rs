//! Makes a sequence from a seed: most often a story, and then random steps.

use fastrand::Rng;

use crate::steps::Person::{self, *};
use crate::steps::{ACTS, Manner, Overlap, Point, Step, Trouble};
use crate::stories::stories;

/// What she types, what the old backend stored for that, another address of hers, and the stranger's.
pub type Addresses = [&'static str; 4];

pub const GMAIL: Addresses =
    ["ana.ruiz@gmail.com", "anaruiz@gmail.com", "ruiz@example.org", "stranger@example.net"];
pub const YAHOO: Addresses =
    ["ana-ruiz@yahoo.com", "ana@yahoo.com", "ruiz@example.org", "ana-maria@yahoo.com"];
pub const PLAIN: Addresses =
    ["ana@example.com", "ana@example.com", "ruiz@example.org", "stranger@example.net"];
const ADDRESSES: [Addresses; 4] = [
    GMAIL,
    ["ana.ruiz+fit@gmail.com", "anaruiz@gmail.com", "ana.r@gmail.com", "stranger@example.net"],
    YAHOO,
    PLAIN,
];

/// Half the time, the first of a pair is followed by the second: by the person named, or else by
/// whoever took the first.
const SEQUELS: &[(&str, &str, Option<Person>)] = &[
    ("registerWithCode", "verifyRegistration", None),
    ("registerWithCode", "verifyRegistration", Some(Owner)),
    ("forgotPassword", "resetPassword", None),
    ("resetPassword", "login", None),
    ("sendVerification", "verifyEmail", None),
    ("changeEmail", "confirmEmailChange", None),
    ("setUpTwoStep", "enableTwoStep", None),
    ("export", "import", None),
    // She comes to an account that someone else has made.
    ("register", "googleLogin", Some(Owner)),
    ("register", "forgotPassword", Some(Owner)),
    ("register", "login", Some(Owner)),
    ("googleRegister", "forgotPassword", Some(Owner)),
    // A reply may have asked for the password.
    ("verifyRegistration", "verifyRegistration", None),
    ("googleLogin", "googleLogin", None),
];

/// After these, a registration is often replayed.
const BEFORE_A_REPLAY: [&str; 9] = [
    "register",
    "logout",
    "changePassword",
    "resetPassword",
    "googleLogin",
    "verifyEmail",
    "enableTwoStep",
    "disableTwoStep",
    "reset-two-step",
];

/// Things that take several steps, each of which may or may not end an idempotency key.
#[rustfmt::skip]
const ERRANDS: &[&[(Person, &str)]] = &[
    &[(Operator, "disable")],
    &[(Owner, "sendVerification"), (Owner, "verifyEmail"), (Owner, "setUpTwoStep"), (Owner, "enableTwoStep"), (Owner, "disableTwoStep")],
    &[(Owner, "sendVerification"), (Owner, "verifyEmail"), (Owner, "setUpTwoStep"), (Owner, "enableTwoStep"), (Operator, "reset-two-step")],
    &[(Owner, "forgotPassword"), (Owner, "resetPassword"), (Owner, "login")],
    &[(Operator, "disable"), (Operator, "enable"), (Owner, "login")],
    &[(Owner, "logout"), (Owner, "googleLogin")],
];

/// What most often spoils a held request. Half of all overlaps have one of these.
const RIVALS: &[&[(Person, &str)]] = &[
    &[(Owner, "deleteProfile")],
    &[(Admin, "deleteUser"), (Stranger, "register")],
    &[(Owner, "forgotPassword"), (Owner, "resetPassword")],
    &[(Owner, "changeEmail"), (Owner, "confirmEmailChange")],
    &[(Operator, "import")],
    &[(Owner, "saveConsents")],
    &[(Stranger, "registerWithCode")],
    &[(Stranger, "login"), (Stranger, "login")],
    &[(Owner, "sendVerification"), (Owner, "verifyEmail")],
    &[(Owner, "changePassword")],
    &[(Owner, "login"), (Owner, "deleteProfile")],
    &[(Admin, "setUserRole")],
    &[(Stranger, "googleLogin")],
];

/// These are held twice as often, since much can change between their read and their write.
const OFTEN_HELD: [&str; 5] = ["deleteProfile", "deleteUser", "delete", "import", "googleLogin"];

#[derive(Clone, Copy)]
pub struct Setting {
    pub seed: u64,
    pub addresses: Addresses,
    /// The CAPTCHA and the breach check are on.
    pub has_checks: bool,
    pub has_terms: bool,
    /// The stranger is on her usual network, as at a gym.
    pub shares_a_network: bool,
    /// He registered her address on the old backend, which marked it verified.
    pub has_an_imported_squatter: bool,
    pub operators_clock_ahead: i64,
}

/// With `lossy`, replies are also lost outside overlaps, which costs time.
pub fn sequence(seed: u64, lossy: bool) -> (Setting, Vec<Step>) {
    let mut dice = Rng::with_seed(seed);
    let mut setting = Setting {
        seed,
        addresses: dice.choice(ADDRESSES).unwrap(),
        has_checks: dice.u8(..3) == 0,
        has_terms: dice.bool(),
        shares_a_network: dice.bool(),
        has_an_imported_squatter: dice.u8(..3) == 0,
        operators_clock_ahead: dice.choice([0, 20, -20]).unwrap(),
    };
    let each =
        ACTS.iter().flat_map(|(act, who, odds)| who.iter().map(move |it| (*it, *act, *odds)));
    let allowed = each.filter(|(.., odds)| dice.u8(..10) < *odds).map(|(who, act, _)| (who, act));
    let mut maker = Maker { allowed: allowed.collect(), dice, lossy };

    // Three seeds in four tell a story, each in its turn.
    let mut stories = stories();
    let (mut steps, mut length) = (Vec::new(), maker.dice.usize(5..50));
    if seed % 4 != 3 {
        let turn = (seed - seed / 4) as usize;
        let (round, story) = (turn / stories.len(), stories.swap_remove(turn % stories.len()));
        (story.setting)(&mut setting);
        for step in story.steps {
            // The first round tells it as written. In later ones others get in between.
            if round > 0 && maker.dice.u8(..6) == 0 {
                steps.push(maker.step(steps.last()));
            }
            steps.push(Step { dice: maker.dice.u64(..), ..step });
        }
        length /= 3;
    } else if maker.dice.bool() {
        steps = maker.replay_after_errands();
    }
    for _ in 0..length {
        steps.push(maker.step(steps.last()));
    }
    (setting, steps)
}

struct Maker {
    dice: Rng,
    allowed: Vec<(Person, &'static str)>,
    lossy: bool,
}

impl Maker {
    /// Someone registers with a key, she runs errands, and after each the registration is sent again.
    fn replay_after_errands(&mut self) -> Vec<Step> {
        let sender = self.dice.choice([Owner, Owner, Owner, Admin]).unwrap();
        let register = Step { careful: true, again: true, ..self.step_of(sender, "register") };
        let mut steps = vec![register.clone()];
        for _ in 0..self.dice.usize(1..4) {
            for &(who, act) in self.dice.choice(ERRANDS).unwrap().iter() {
                steps.push(Step { careful: true, after: 61, ..self.step_of(who, act) });
            }
            steps.push(register.clone());
        }
        steps
    }

    fn step(&mut self, previous: Option<&Step>) -> Step {
        let mut step = self.plain_step(previous);
        step.after = match self.dice.u8(..50) {
            0 => 86_400,
            1 => 50_000,
            2 => 660,
            3..20 => 61,
            _ => 0,
        };
        let faces = if OFTEN_HELD.contains(&step.act) { 20 } else { 40 };
        step.manner = match (step.who, self.dice.u8(..faces)) {
            // He could otherwise act after her two-factor was turned off.
            (who, 0..8) if who != Thief && !step.reconfigures() => {
                Manner::Held(self.overlap(&step))
            }
            (Operator, _) => Manner::Once(self.trouble()),
            (_, 8) => Manner::Guessing,
            (Owner, 9..14) => Manner::DoubleClick(self.trouble()),
            _ => Manner::Once(self.trouble()),
        };
        step
    }

    fn plain_step(&mut self, previous: Option<&Step>) -> Step {
        let replays = previous.is_some_and(|it| BEFORE_A_REPLAY.contains(&it.act));
        if replays && self.dice.u8(..4) == 0 {
            let same = previous.map(|it| it.who).filter(|it| *it != Operator).unwrap_or(Owner);
            let who = self.dice.choice([same, same, Owner, Stranger, Admin]).unwrap();
            return Step { again: true, ..self.step_of(who, "register") };
        }
        let sequel = previous.and_then(|previous| {
            let sequels: Vec<_> = SEQUELS.iter().filter(|it| it.0 == previous.act).collect();
            let (_, next, who) = self.dice.choice(sequels)?;
            Some((who.unwrap_or(previous.who), *next))
        });
        let any = self.allowed[self.dice.usize(..self.allowed.len())];
        let (who, act) = sequel.filter(|_| self.dice.bool()).unwrap_or(any);
        self.step_of(who, act)
    }

    fn step_of(&mut self, who: Person, act: &'static str) -> Step {
        Step { dice: self.dice.u64(..), ..Step::new(who, act) }
    }

    fn overlap(&mut self, held: &Step) -> Overlap {
        let mails_a_code =
            ["registerWithCode", "resendVerification", "forgotPassword", "changeEmail"];
        let (point, skips) = match (held.act, self.dice.u8(..8)) {
            ("import", 0..5) | ("export" | "resync" | "list", _) => (Point::Scan, 8),
            (act, 0..3) if mails_a_code.contains(&act) => (Point::FailingMail, 1),
            (act, _) if mails_a_code.contains(&act) => (Point::StateWrite, 1),
            (_, 0) if held.who != Operator => (Point::StateRead, 2),
            (_, 1) if held.who != Operator => (Point::StateWrite, 2),
            (_, 2 | 3) => (Point::LostReply, 1),
            _ => (Point::AccountWrite, 1),
        };
        let mut meanwhile = Vec::new();
        for _ in 0..self.dice.usize(1..4) {
            // Often the same person does the same in another tab.
            let twin = self.step_of(held.who, held.act);
            let step =
                if self.dice.u8(..5) == 0 { twin } else { self.plain_step(meanwhile.last()) };
            meanwhile.push(step);
        }
        if self.dice.bool() {
            let rival = self.dice.choice(RIVALS).unwrap().iter();
            meanwhile.splice(
                ..1,
                rival.map(|(who, act)| Step { careful: true, ..self.step_of(*who, act) }),
            );
        }
        // There is one operator, and the held request keeps its settings.
        meanwhile.retain(|it| !it.reconfigures() && (it.who, held.who) != (Operator, Operator));
        Overlap { point, skip: self.dice.usize(..skips), meanwhile }
    }

    fn trouble(&mut self) -> Trouble {
        let write = self.dice.choice(["PutItem", "UpdateItem", "Transact"]).unwrap();
        match self.dice.u8(..40) {
            0..3 => Trouble::MailIsDown,
            3..6 if self.lossy => Trouble::FirstRepliesLost,
            6 if self.lossy => Trouble::AllRepliesLost(write),
            _ => Trouble::None,
        }
    }
}
