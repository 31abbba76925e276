//! Openings that steer a sequence towards a situation which random steps seldom reach.
//! They assert nothing: the rules judge them like any other steps.

use crate::sequence::{GMAIL, PLAIN, Setting, YAHOO};
use crate::steps::Person::{self, *};
use crate::steps::Point::{self, *};
use crate::steps::{Manner, Otp, Overlap, RENEW_ADMIN, ROTATE, SWITCH_SIGNUPS, Step, Trouble};

pub struct Story {
    pub setting: fn(&mut Setting),
    pub steps: Vec<Step>,
}

const HER_STORED_ADDRESS: usize = 1;
const HER_OTHER_ADDRESS: usize = 2;
const HIS_ADDRESS: usize = 3;

#[rustfmt::skip]
pub fn stories() -> Vec<Story> {
    let she = |act| by(Owner, act);
    let he = |act| by(Stranger, act);
    let admin = |act| by(Admin, act);
    let thief = |act| by(PasswordThief, act);
    let operator = |act| by(Operator, act);
    let registered = || vec![she("register")];
    let verified = || vec![she("registerWithCode"), she("verifyRegistration").after(61)];
    let guarded = || [verified(), vec![she("setUpTwoStep"), she("enableTwoStep")]].concat();
    let exported = || vec![she("register").at(HER_OTHER_ADDRESS), operator("export")];
    let stolen = || [verified(), vec![thief("login"), thief("changeEmail"), thief("confirmEmailChange")]].concat();
    let out_of_codes = || [guarded(), vec![she("login").typing(Otp::Recovery); 10]].concat();
    let spoiled = |codes| vec![[he("forgotPassword").after(61), he("resetPassword").guessing()]; codes].concat();
    let guessed_at = || [guarded(), vec![by(Thief, "login").after(900).typing(Otp::Wrong); 51]].concat();
    let form = "registerWithCode";
    let code = "verifyRegistration";
    vec![
        // Registration by code.
        story([she(form), he(form).after(61), she(code), she(code)]).set(|it| it.shares_a_network = true),
        story([he(form), she(form), she(code), she(code)]).set(|it| it.shares_a_network = true),
        story([she(form), she(form).repeatable().after(61), she(code).elsewhere()]),
        story([he(form), she("resendVerification").after(61), she(code), she(form).after(61), she(code), she(code)]),
        story([she(form), she(code), she(code), she("forgotPassword").after(61), she("resetPassword"), she("resetPassword")]),
        story([she(form), she(form).after(61).while_mail_is_down(), she(code)]),
        story([he(form), she("forgotPassword").after(50_000), she(form).after(50_000), she(code).elsewhere()]),
        story([admin(form), admin(form).after(61).elsewhere(), she(code)]),
        story([admin(form), operator("set-role"), she(code)]),
        story([admin(form), operator("set-role"), she("googleRegister")]).set(|it| it.addresses = GMAIL),
        story([admin(form), she("googleRegister"), she(code)]).set(|it| it.addresses = GMAIL),
        story([admin(form), she(form).after(61), she(code), she(code)]),
        story([admin(form), he(form).after(61), she("resendVerification").after(61), she(code)]),
        story([admin(form), she(form).after(61), admin("withdrawWaiting"), she(code), she("resendVerification").after(61)]),
        story([admin(form), operator(RENEW_ADMIN), she(code)]),
        story([she(form), operator(SWITCH_SIGNUPS), she(code), he("register"), admin(form).after(61), she(code)]),
        story([she(form), she(code).guessing()]),
        // Her codes.
        after([verified(), spoiled(4)].concat(), [she("forgotPassword").after(61), she("resetPassword").guessing()]),
        after([verified(), spoiled(10)].concat(), [she("forgotPassword").after(61), he("resetPassword").guessing(), she("resetPassword").after(3000)]),
        after(verified(), [she("forgotPassword").after(61), she("changePassword"), she("resetPassword")]),
        after(verified(), [she("forgotPassword").after(61), she("resetPassword").held_at(AccountWrite, 0, [she("changePassword")])]),
        // An account that an admin made.
        story([admin("register"), admin("changePassword"), she("login"), she("sendVerification"), she("verifyEmail"), admin("login")]),
        story([admin("register"), she("login"), she("changeEmail"), she("confirmEmailChange"), admin("login").at(HER_OTHER_ADDRESS)]),
        // Google.
        story([he("googleRegister"), she("forgotPassword"), she("resetPassword"), he("googleLogin"), she("googleLogin"), she("googleLogin")])
            .set(|it| it.addresses = PLAIN),
        story([he("googleRegister"), she("forgotPassword"), he("googleLogin").held_at(AccountWrite, 0, [she("resetPassword")])])
            .set(|it| it.addresses = PLAIN),
        story([she("googleRegister"), she("googleLogin").at(HER_OTHER_ADDRESS), she("googleRegister").at(HER_OTHER_ADDRESS)]),
        after(registered(), [she("updateProfile"), she("googleLogin").held_at(AccountWrite, 0, [she("sendVerification"), she("verifyEmail")])])
            .set(|it| it.addresses = GMAIL),
        story([he("googleRegister"), he("setUpTwoStep"), he("enableTwoStep"), she("forgotPassword"), she("resetPassword")])
            .set(|it| it.addresses = PLAIN),
        after(registered(), [she("googleLogin").held_at(AccountWrite, 0, [she("deleteProfile"), he("register")])])
            .set(|it| it.addresses = GMAIL),
        // A squatter.
        after([vec![he("register")], vec![he("changePassword"); 6]].concat(), [he("saveQuestionnaire"), she("forgotPassword"), she("resetPassword")]),
        story([operator("import"), he("login"), he("changePassword"), he("setUpTwoStep"), she("googleLogin"), he("login")])
            .set(|it| (it.addresses, it.has_an_imported_squatter) = (GMAIL, true)),
        story([he("register"), he("setUpTwoStep"), he("enableTwoStep"), she("forgotPassword"), he("changePassword"), she("resetPassword")]),
        story([he("register"), she("googleLogin"), he("login")]).set(|it| it.addresses = GMAIL),
        story([he("register"), she("forgotPassword"), he("changePassword").held_at(AccountWrite, 0, [she("resetPassword")])]),
        story([she("register").repeatable(), he("register").repeatable(), she("register").repeatable(), she("forgotPassword"), she("resetPassword")]),
        // Imported addresses.
        story([she(form), operator("import"), she(code), she("googleLogin")]).set(|it| it.addresses = GMAIL),
        story([operator("import"), operator("disable").at(HIS_ADDRESS), he(form).at(HIS_ADDRESS), he(code).at(HIS_ADDRESS), she("login")])
            .set(|it| it.addresses = YAHOO),
        story([she("register").at(HER_OTHER_ADDRESS), she("changeEmail").at(0), operator("import"), she("confirmEmailChange")])
            .set(|it| it.addresses = GMAIL),
        story([operator("import"), she("register"), she("login").at(HER_STORED_ADDRESS), he("login").guessing()]),
        // Moving and deleting.
        after(registered(), [she("forgotPassword"), she("changeEmail"), she("confirmEmailChange"), she("resetPassword")]),
        after(registered(), [she("changeEmail"), she("changePassword"), she("confirmEmailChange")]),
        after(registered(), [she("changeEmail"), she("confirmEmailChange").held_at(AccountWrite, 0, [she("updateProfile")])]),
        after(registered(), [admin("deleteUser").held_at(AccountWrite, 0, [she("deleteProfile"), he("register")])]),
        after(registered(), [admin("deleteUser").held_at(AccountWrite, 0, [admin("setUserRole")])]),
        after(registered(), [she("forgotPassword"), she("deleteProfile").held_at(AccountWrite, 0, [she("changePassword")])]),
        story([she("register").held_at(LostReply, 0, [she("login"), she("deleteProfile")])]),
        story([she("register").held_at(LostReply, 0, [she("login"), she("changeEmail"), she("confirmEmailChange")])]),
        after(registered(), [she("updateProfile").held_at(LostReply, 0, [she("changePassword")])]),
        story([operator("import").held_at(AccountWrite, 0, [he("register").at(HER_STORED_ADDRESS)])]),
        story([operator("import").held_at(AccountWrite, 0, [operator("import"), admin("deleteUser").at(HER_STORED_ADDRESS)])]),
        after(exported(), [operator("import").held_at(Scan, 2, [she("deleteProfile")])]).set(|it| it.addresses = GMAIL),
        after(exported(), [she("changeEmail").at(0), operator("import").held_at(Scan, 2, [she("confirmEmailChange")])])
            .set(|it| it.addresses = GMAIL),
        after(registered(), [operator("resync"), she("deleteProfile")]).set(|it| it.operators_clock_ahead = 20),
        // Sessions.
        after(registered(), [she("changePassword").held_at(AccountWrite, 0, [she("login")]), she("login")]),
        after(registered(), [she("login").held_at(AccountWrite, 0, [she("changePassword")]), she("login").guessing()]),
        after(registered(), [she("updateProfile").held_at(AccountWrite, 0, [admin("setUserStatus")])]),
        after(registered(), [she("login"), she("endSession").held_at(AccountWrite, 0, [she("login"), she("logout")])]),
        after(registered(), [operator(ROTATE), she("login"), operator(ROTATE), she("changePassword").guessing()]),
        after(registered(), [she("refresh").held_at(AccountWrite, 0, [she("logout")])]),
        after([registered(), vec![she("refresh").after(25 * 86_400); 7]].concat(), [she("updateProfile").after(5 * 86_400)]),
        // Consent.
        story([he("register"), she("forgotPassword"), she("resetPassword")]).set(|it| it.has_terms = true),
        after(registered(), [she("saveQuestionnaire"), she("saveQuestionnaire").held_at(AccountWrite, 0, [she("saveConsents")])])
            .set(|it| it.has_terms = true),
        after(registered(), [she("saveQuestionnaire").held_at(AccountWrite, 0, [she("saveConsents")])]).set(|it| it.has_terms = false),
        after(registered(), [she("saveConsents").held_at(AccountWrite, 0, [she("saveQuestionnaire").after(5)])]),
        // Two-factor.
        after(guessed_at(), [she("login").after(900), she("login").typing(Otp::Recovery), she("login").after(61)]),
        after(guarded(), [she("changePassword").after(600).typing(Otp::Nothing), she("deleteProfile").typing(Otp::Nothing), she("changeEmail")]),
        after(out_of_codes(), [she("login").typing(Otp::Spent), she("renewRecoveryCodes").after(600).typing(Otp::Nothing), she("renewRecoveryCodes").typing(Otp::Nothing)]),
        after(verified(), [she("setUpTwoStep"), she("enableTwoStep").guessing()]),
        after(guarded(), [by(Thief, "login"), by(Thief, "googleLogin"), by(Thief, "forgotPassword"), by(Thief, "resetPassword"), by(Thief, "login")]),
        after(guarded(), [she("login").after(61).held_at(AccountWrite, 0, [she("login")]), she("login"), she("login").after(61).guessing()]),
        after(out_of_codes(), [she("changePassword"), she("renewRecoveryCodes").after(600).typing(Otp::Nothing), she("disableTwoStep").typing(Otp::Nothing)]),
        after(guarded(), [she("renewRecoveryCodes").typing(Otp::Nothing), she("login").typing(Otp::Spent), she("changePassword"), she("disableTwoStep").typing(Otp::Nothing)]),
        story([
            she("register").repeatable(), she("sendVerification"), she("verifyEmail"), she("setUpTwoStep"), she("enableTwoStep"),
            by(Thief, "register").repeatable(), she("disableTwoStep"), she("register").repeatable(),
        ]),
        // A thief who has her password.
        after(verified(), [thief("login"), she("setUpTwoStep"), thief("setUpTwoStep"), she("enableTwoStep")]),
        after(stolen(), [thief("forgotPassword").after(61), operator("set-email"), thief("resetPassword"), thief("login"), thief("changePassword")]),
        after(stolen(), [thief("changePassword"), thief("setUpTwoStep"), thief("enableTwoStep")]),
    ]
}

fn story<const N: usize>(steps: [Step; N]) -> Story {
    after(Vec::new(), steps)
}

fn after<const N: usize>(opening: Vec<Step>, steps: [Step; N]) -> Story {
    Story { setting: |_| (), steps: [opening, steps.into()].concat() }
}

fn by(who: Person, act: &'static str) -> Step {
    Step { careful: true, ..Step::new(who, act) }
}

impl Story {
    fn set(self, setting: fn(&mut Setting)) -> Self {
        Self { setting, ..self }
    }
}

impl Step {
    fn after(self, seconds: u64) -> Self {
        Self { after: seconds, ..self }
    }

    fn elsewhere(self) -> Self {
        Self { network: Some(1), ..self }
    }

    fn at(self, address: usize) -> Self {
        Self { address: Some(address), ..self }
    }

    fn typing(self, otp: Otp) -> Self {
        Self { otp: Some(otp), ..self }
    }

    fn repeatable(self) -> Self {
        Self { again: true, ..self }
    }

    fn guessing(self) -> Self {
        Self { manner: Manner::Guessing, ..self }
    }

    fn while_mail_is_down(self) -> Self {
        Self { manner: Manner::Once(Trouble::MailIsDown), ..self }
    }

    fn held_at<const N: usize>(self, point: Point, skip: usize, meanwhile: [Step; N]) -> Self {
        Self { manner: Manner::Held(Overlap { point, skip, meanwhile: meanwhile.into() }), ..self }
    }
}
