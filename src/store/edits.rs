//! Changes to an account. Each yields the result, or `None` if the account has
//! meanwhile gone, moved or, for its owner's changes, ended the caller's token.

use aws_sdk_dynamodb::types::AttributeValue;

use super::expression::{TRUE, Values, number, text};
use super::table::Write;
use super::transaction::Step;
use super::users::Users;
use crate::domain::clock::Seconds;
use crate::domain::fields::edit::Edit;
use crate::domain::fields::fitness::{Answer, MEDICAL_CONDITIONS};
use crate::domain::fields::password::PasswordHash;
use crate::domain::outage::Outage;
use crate::domain::sessions::logouts::TokenId;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::user::{Role, Stamp, User};

/// The account is still as it was when the caller was let in. Without this an
/// update would bring a deleted account back as a fragment.
const UNREVOKED: &str = "#stamp = :stamp AND #isActive = :true";
/// As above, for a write that replaces the stamp and may be seeing its own work.
const UNREVOKED_OR_OURS: &str = "#stamp IN (:stamp, :newStamp) AND #isActive = :true";

type Edited = Result<Option<User>, Outage>;

/// What a sign-in leaves behind.
pub struct Visit {
    pub at: String,
    pub networks: Vec<NetworkDigest>,
    /// A new hash of the same password.
    pub renewed: Option<PasswordHash>,
}

impl Users {
    /// Sets each field and answer by itself, so that concurrent edits of different ones both last.
    pub async fn edit_profile(&self, user: User, edit: Edit) -> Edited {
        let fields = [
            ("firstName", edit.first_name.as_ref().map(|name| name.as_str())),
            ("lastName", edit.last_name.as_ref().map(|name| name.as_str())),
            ("phone", edit.phone.as_ref().and_then(|phone| Some(phone.as_ref()?.as_str()))),
        ];
        let fields: Vec<_> =
            fields.into_iter().filter_map(|(name, value)| Some((name, text(value?)))).collect();
        let answers = edit.answers.into_iter().map(|(question, answer)| match answer {
            Answer::Whole(value) => (question, number(value)),
            Answer::Decimal(value) => (question, number(value)),
            Answer::Text(value) => (question, AttributeValue::S(value)),
        });
        let completion = edit.completes_questionnaire.then_some(("questionnaireCompleted", TRUE));
        let answers: Vec<_> = answers.chain(completion).collect();
        let removals = [
            (edit.phone == Some(None)).then(|| "#phone".to_owned()),
            edit.erases_medical_conditions
                .then(|| format!("#fitnessProfile.#{MEDICAL_CONDITIONS}")),
        ];
        let update = clause(
            "SET",
            assignments("", &fields).chain(assignments("#fitnessProfile.", &answers)),
        ) + &clause("REMOVE", removals.into_iter().flatten());
        if update.is_empty() {
            return Ok(Some(user));
        }
        self.edit(&user, update.trim(), UNREVOKED, &[fields, answers].concat()).await
    }

    pub async fn record_visit(&self, user: &User, visit: Visit) -> Edited {
        let mut values =
            vec![("lastLogin", text(&visit.at)), ("networks", self.0.attribute(&visit.networks)?)];
        values.extend(visit.renewed.as_ref().map(|hash| ("passwordHash", text(hash.as_str()))));
        let removal = visit.renewed.map(|_| "#importedHash".to_owned());
        let update = clause("SET", assignments("", &values)) + &clause("REMOVE", removal);
        self.edit(user, update.trim(), UNREVOKED, &values).await
    }

    pub async fn verify_email(&self, user: &User) -> Edited {
        self.edit(user, "SET #isEmailVerified = :true", UNREVOKED, &[]).await
    }

    pub async fn change_password(&self, user: &User, hash: &PasswordHash) -> Edited {
        let update = "SET #stamp = :newStamp, #passwordHash = :hash REMOVE #importedHash";
        self.restamp(user, update, &[("hash", text(hash.as_str()))]).await
    }

    /// The mailed code has proved the address too.
    pub async fn reset_password(&self, user: &User, hash: &PasswordHash) -> Edited {
        let update = "SET #stamp = :newStamp, #passwordHash = :hash, #isEmailVerified = :true REMOVE #importedHash";
        self.restamp(user, update, &[("hash", text(hash.as_str()))]).await
    }

    pub async fn end_all_tokens(&self, user: &User) -> Edited {
        self.restamp(user, "SET #stamp = :newStamp", &[]).await
    }

    /// On return the token has ended, by this write or by another. `None` means that the account moved on first.
    pub async fn end_token(&self, mut user: User, token: &TokenId, now: Seconds) -> Edited {
        // Each lost round is another logout's win, and the request's deadline bounds them.
        while !user.logouts.as_ref().is_some_and(|logouts| logouts.ended(token)) {
            let logouts = user.logouts.clone().unwrap_or_default().with(token.clone(), now);
            let mut values = vec![("logouts", self.0.attribute(&logouts)?)];
            let unchanged = match &user.logouts {
                Some(before) => {
                    values.push(("before", self.0.attribute(before)?));
                    "#logouts = :before"
                }
                None => "attribute_not_exists(#logouts)",
            };
            let condition = format!("{UNREVOKED} AND {unchanged}");
            if let Some(user) =
                self.edit(&user, "SET #logouts = :logouts", &condition, &values).await?
            {
                return Ok(Some(user));
            }
            match self.get(&user.email).await? {
                Some(now) if now.stamp == user.stamp && now.is_active => user = now,
                _ => return Ok(None),
            }
        }
        Ok(Some(user))
    }

    /// Anyone can have made an unverified account, so joining one ends its password and tokens.
    /// `had_placeholder` says that its imported hash is of no real password.
    pub async fn link_google(&self, user: &User, google_id: &str, had_placeholder: bool) -> Edited {
        let (stamp, removal) = if user.is_email_verified {
            (user.stamp.clone(), if had_placeholder { " REMOVE #importedHash" } else { "" })
        } else {
            (Stamp::generate()?, " REMOVE #passwordHash, #importedHash")
        };
        let update =
            format!("SET #googleId = :id, #stamp = :newStamp, #isEmailVerified = :true{removal}");
        let condition =
            format!("{UNREVOKED_OR_OURS} AND (attribute_not_exists(#googleId) OR #googleId = :id)");
        let values = [("id", text(google_id)), ("newStamp", text(stamp.as_str()))];
        self.edit(user, &update, &condition, &values).await
    }

    pub async fn set_role(&self, user: &User, role: Role) -> Edited {
        let values = [("role", text(role.as_str())), ("id", text(user.id.as_str()))];
        self.update(user, "SET #role = :role", "#id = :id", &values).await
    }

    /// Enabling replaces the stamp too: an account disabled by hand still has its old one.
    pub async fn set_active(&self, user: User, active: bool) -> Edited {
        if active && user.is_active {
            return Ok(Some(user));
        }
        let values = [
            ("active", AttributeValue::Bool(active)),
            ("newStamp", text(Stamp::generate()?.as_str())),
            ("id", text(user.id.as_str())),
        ];
        self.update(&user, "SET #isActive = :active, #stamp = :newStamp", "#id = :id", &values)
            .await
    }

    /// The owner's own deletion.
    pub async fn delete(&self, user: &User) -> Result<bool, Outage> {
        self.remove(user, UNREVOKED, &guard(user)).await
    }

    pub async fn delete_unless_admin(&self, user: &User) -> Result<bool, Outage> {
        let values = [("id", text(user.id.as_str())), ("admin", text(Role::Admin.as_str()))];
        self.remove(user, "#id = :id AND #role <> :admin", &values).await
    }

    /// A plain delete that finds no item cannot tell its own lost reply from a change of address.
    async fn remove(
        &self,
        user: &User,
        condition: &str,
        values: Values<'_>,
    ) -> Result<bool, Outage> {
        self.0.transact([Step::Delete { key: user.email.as_str(), condition, values }]).await
    }

    async fn restamp(&self, user: &User, update: &str, values: Values<'_>) -> Edited {
        let stamp = [("newStamp", text(Stamp::generate()?.as_str()))];
        self.edit(user, update, UNREVOKED_OR_OURS, &[values, &stamp].concat()).await
    }

    async fn edit(&self, user: &User, update: &str, condition: &str, values: Values<'_>) -> Edited {
        self.update(user, update, condition, &[values, &guard(user)].concat()).await
    }

    async fn update(
        &self,
        user: &User,
        update: &str,
        condition: &str,
        values: Values<'_>,
    ) -> Edited {
        match self.0.update(user.email.as_str(), update, condition, values).await? {
            Write::Done(item) => self.0.decode(item).map(Some),
            Write::Refused(_) => Ok(None),
        }
    }
}

fn guard(user: &User) -> [(&'static str, AttributeValue); 2] {
    [("stamp", text(user.stamp.as_str())), ("true", TRUE)]
}

/// Gives each value to the attribute of its name.
fn assignments(parent: &str, values: Values<'_>) -> impl Iterator<Item = String> {
    values.iter().map(move |(name, _)| format!("{parent}#{name} = :{name}"))
}

/// Empty when there are no actions.
fn clause(keyword: &str, actions: impl IntoIterator<Item = String>) -> String {
    let actions = actions.into_iter().collect::<Vec<_>>().join(", ");
    if actions.is_empty() { actions } else { format!("{keyword} {actions} ") }
}
