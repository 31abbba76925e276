//! What each route's success must have done.

use serde_json::Value;

use crate::calls::Call;
use crate::consent::health_consent;
use crate::google::claims_of;
use crate::harness::{Reply, id_token};
use crate::model::{Accounts, Token, at};
use crate::overlap::Pause;
use crate::play::{Play, session_of};

impl Play {
    /// A request that was held may have taken effect before that, and been overtaken since.
    pub fn happened(
        &self,
        call: &Call,
        reply: &Reply,
        mailed: &[String],
        pause: Option<&Pause>,
    ) -> bool {
        let happened_before = |pause: &Pause| {
            let given = session_of(reply).map(|(text, id)| Token {
                text,
                holder: call.who,
                id,
                ended: false,
                second_factor: Default::default(),
            });
            let tokens: Vec<_> = pause.tokens.iter().cloned().chain(given).collect();
            self.shows_in(&pause.at_hold, &tokens, call, reply, mailed)
        };
        self.shows_in(&self.accounts, &self.model.tokens, call, reply, mailed)
            || pause.is_some_and(happened_before)
    }

    fn shows_in(
        &self,
        accounts: &Accounts,
        tokens: &[Token],
        call: &Call,
        reply: &Reply,
        mailed: &[String],
    ) -> bool {
        let (body, session) = (&call.body, session_of(reply));
        let id = session.clone().map(|(_, id)| id).or(call.id.clone());
        let id =
            id.or_else(|| self.model.opened_by(&body["password"], accounts)).unwrap_or_default();
        let account = accounts.get(&id).unwrap_or(&Value::Null);
        let opens = |it: &Value| it.as_str().is_none_or(|it| self.model.opens(it, account));
        let live = || tokens.iter().filter(|it| it.id == id && !it.ended);
        let given = session.as_ref().map(|(token, _)| token);
        let others_ended = live().all(|token| Some(&token.text) == given);
        let verified = account["isEmailVerified"] == true;
        let signed_in = account.is_object() && live().any(|token| Some(&token.text) == given);
        match call.route {
            "register" | "login" => signed_in && opens(&body["password"]),
            "verifyRegistration" => {
                signed_in
                    && verified
                    && account["email"] == body["email"]
                    && opens(&body["password"])
            }
            "googleRegister" | "googleLogin" => {
                signed_in && claims_of(call).is_some_and(|it| account["googleId"] == it["sub"])
            }
            "registerWithCode" => mailed.iter().any(|to| body["email"] == **to),
            "changeEmail" => mailed.iter().any(|to| body["newEmail"] == **to),
            "sendVerification" => {
                account["mailboxProved"] == true || mailed.iter().any(|to| account["email"] == **to)
            }
            "forgotPassword" => {
                let holder = at(accounts, body["email"].as_str().unwrap());
                holder.is_none_or(|it| it["isActive"] == false) || !mailed.is_empty()
            }
            "resendVerification" | "verifyCode" => true,
            // The codes that it has ended are judged when someone enters them.
            "withdrawWaiting" => mailed.is_empty(),
            "resetPassword" => verified && others_ended,
            "verifyEmail" => {
                verified
                    && (given.is_none() || signed_in && others_ended && opens(&body["password"]))
            }
            "changePassword" => signed_in && others_ended && opens(&body["newPassword"]),
            "confirmEmailChange" => {
                let code = self.model.codes.iter().rfind(|code| body["code"] == *code.digits);
                signed_in
                    && others_ended
                    && opens(&body["password"])
                    && code.is_some_and(|it| account["email"] == *it.mailed_to)
            }
            "refresh" => {
                let jti = |token: &String| id_token::payload(token)["jti"].take();
                signed_in && given.map(jti) == call.token.as_ref().map(jti)
            }
            "logout" if body["everywhere"] == true => others_ended,
            "logout" => live().all(|token| Some(&token.text) != call.token.as_ref()),
            "endSession" => {
                live().all(|it| id_token::payload(&it.text)["jti"] != body["sessionId"])
            }
            "setUpTwoStep" => account["twoStep"].is_null(),
            "enableTwoStep" => signed_in && others_ended && account["twoStep"].is_object(),
            "disableTwoStep" => account["twoStep"].is_null(),
            "renewRecoveryCodes" => account["twoStep"]["recovery"][9].is_string(),
            "updateProfile" | "updateUser" => account["phone"] == body["phone"],
            "saveQuestionnaire" | "updateQuestionnaire" => {
                let answers = &account["fitnessProfile"];
                let has_consent = health_consent(Some(account))
                    .map_or(!self.setting.has_terms, |it| it["given"] == true);
                let medical = &body["medicalConditions"];
                answers["age"] == body["age"]
                    && (medical.is_null()
                        || has_consent && answers["medicalConditions"] == *medical)
            }
            "saveConsents" => {
                let has_terms = account["consents"].to_string().contains("terms");
                health_consent(Some(account)).is_some_and(|it| it["given"] == body["healthConsent"])
                    && (has_terms || body["acceptedTerms"].is_null())
            }
            "setUserStatus" => {
                account["isActive"] == body["isActive"]
                    && (body["isActive"] == true || others_ended)
            }
            "setUserRole" => account["role"] == body["role"],
            "deleteProfile" | "deleteUser" => account.is_null() && others_ended,
            other => panic!("nothing says what {other} does"),
        }
    }
}
