//! The situations that the rules exist for, and how often the sequences reach each.

use std::collections::BTreeMap;
use std::sync::Mutex;

use serde_json::Value;

use crate::calls::Call;
use crate::google::HIS;
use crate::harness::{Reply, text};
use crate::model::at;
use crate::play::Play;
use crate::steps::Person::{Owner, Thief};

macro_rules! situations {
    ($($name:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Situation { $($name,)* }

        const ALL: &[Situation] = &[$(Situation::$name,)*];
    };
}

situations! {
    TwoFormsAtOneAddress,
    ContestedCode,
    FormAfterFailedMail,
    RivalForgotten,
    TwoFormsFromOneNetwork,
    OneFormSentTwice,
    SecondInvitation,
    DemotedInviter,
    DemotedInviterAndGoogle,
    RoleTakenByGoogle,
    RoleTakenByHerOwnForm,
    Withdrawn,
    CodeEnteredTwice,
    CodeAfterAMove,
    CodeMailedBeforeAnImport,
    SquatterAtTwoFactorSetup,
    SquatterLosesTheAccount,
    StrangerReplaysHerKey,
    ThiefAtTwoFactorLogin,
    TwoFactorCodeEnteredTwice,
    NoRecoveryCodeLeft,
    StolenAccountGivenBack,
    ThiefActsDuringSupportsSteps,
    InvitationAfterANewPassword,
    AdminCreatesAnAccount,
    CodeAfterSignupsClosed,
    CommandReadsAList,
    WithdrawalDuringASave,
    ReplayGetsIn,
    ReplayOfAnEndedKey,
    ReplayAtADisabledAccount,
    GuessingAPassword,
    GuessingAMailedCode,
    GuessingATwoFactorCode,
    GuessingAtTwoFactorSetup,
    CommandNamesAYahooSuffix,
    TokenEndsDuringARequest,
    AccountChangesDuringAMove,
    AccountLeavesDuringARestore,
    LoginDuringAPasswordChange,
    ResyncFromAFastClock,
    TokenOutlivesARotation,
    EndedCodeEntered,
    CodeAfterManyGuesses,
    ReserveCodeWorks,
    LastNoticeOfTheDay,
    AppCodesBlocked,
    SensitiveChangeNeedsACode,
    LastRecoveryCodeReused,
    RenewalRepeated,
    OldGoogleSignIn,
    AddressChangedAtGoogle,
    GoogleLinkedByPassword,
    EarlierHoldersLinkEnds,
    ImportedSquatterLoses,
    AdminsPasswordEnds,
    FirstProofMeetsAnAnswer,
    ReplayWithTwoFactorOn,
    RenewalAtItsLimit,
    SessionEndsDuringARenewal,
    IdDeletedDuringAnImport,
    LostWriteOvertaken,
    AccountDeletedBeforeARetry,
    AccountChangesDuringADeletion,
    AccountChangesDuringAnImport,
    AccountChangesDuringAGoogleLink,
}

static REACHED: Mutex<BTreeMap<Situation, u64>> = Mutex::new(BTreeMap::new());

pub fn reach(situation: Situation, is_reached: bool) {
    if is_reached {
        *REACHED.lock().unwrap().entry(situation).or_default() += 1;
    }
}

pub fn counts() -> Vec<(Situation, u64)> {
    let reached = REACHED.lock().unwrap();
    ALL.iter().map(|it| (*it, reached.get(it).copied().unwrap_or(0))).collect()
}

impl Play {
    /// Those that show in one call and what the model held before it. The rest are counted
    /// beside their rules.
    pub fn count_situations(&self, call: &Call, reply: &Reply) {
        use Situation::*;

        let account = call.id.as_ref().and_then(|id| self.accounts.get(id));
        let is_unverified = account.is_some_and(|it| it["isEmailVerified"] == false);
        let is_squatter = call.who != Owner && is_unverified;
        reach(SquatterAtTwoFactorSetup, is_squatter && call.route == "setUpTwoStep");
        reach(ThiefAtTwoFactorLogin, call.who == Thief && reply.status == 401);
        let is_her_key = self
            .model
            .keyed
            .as_ref()
            .is_some_and(|it| it.0 == Owner && call.key.as_ref() == Some(&it.1));
        reach(StrangerReplaysHerKey, call.who != Owner && is_her_key);
        reach(ContestedCode, reply.body["code"] == "CODE_CONTESTED");

        let proves = ["resetPassword", "googleLogin", "verifyEmail"].contains(&call.route);
        if call.who == Owner && proves && reply.status == 200 {
            let any = |test: &dyn Fn(&Value) -> bool| self.accounts.values().any(test);
            reach(
                EarlierHoldersLinkEnds,
                any(&|it| it["googleId"] == HIS && it["email"] == call.body["email"]),
            );
            reach(AdminsPasswordEnds, any(&|it| it["passwordByAnother"] == true));
            let is_unproved_import =
                |it: &Value| it["importedAs"].is_string() && it["mailboxProved"] == false;
            reach(
                ImportedSquatterLoses,
                self.setting.has_an_imported_squatter && any(&is_unproved_import),
            );
        }

        let is_used =
            |code: &Option<String>| code.as_deref().is_some_and(|it| call.body["code"] == it);
        reach(CodeEnteredTwice, self.model.expected.iter().any(|it| is_used(&it.used)));
        let mut spent = self.model.authenticators.iter().flat_map(|app| &app.spent);
        reach(TwoFactorCodeEnteredTwice, spent.any(|otp| call.body["otp"] == **otp));

        let Some(code) = self.model.codes.iter().rfind(|it| call.body["code"] == *it.digits) else {
            return;
        };
        let is_left = at(&self.accounts, &code.mailed_to).is_none();
        let has_moved = self.accounts.values().any(|it| it["moved"] == true);
        reach(CodeAfterAMove, code.route == "resetPassword" && is_left && has_moved);
        let is_imported = |it: &Value| self.is_same_mailbox(&code.mailed_to, it);
        let makes_an_account = ["verifyRegistration", "confirmEmailChange"].contains(&call.route);
        reach(
            CodeMailedBeforeAnImport,
            makes_an_account && self.accounts.values().any(is_imported),
        );
        let holder = at(&self.accounts, &code.mailed_to).map(|it| text(&it["id"]));
        let is_held =
            |id: String| self.model.tokens.iter().any(|it| it.id == id && it.holder != Owner);
        let is_reset = call.route == "resetPassword" && call.who == Owner && reply.status == 200;
        reach(SquatterLosesTheAccount, is_reset && holder.is_some_and(is_held));
    }
}
