//! A validated change to a profile or its questionnaire.

use super::fitness::Answer;
use super::name::Name;
use super::phone::Phone;
use crate::domain::consent::Consent;

/// `None` leaves a field as it is.
#[derive(Default)]
pub struct Edit {
    pub first_name: Option<Name>,
    pub last_name: Option<Name>,
    /// `Some(None)` clears it.
    pub phone: Option<Option<Phone>>,
    /// Each under the name of its question.
    pub answers: Vec<(&'static str, Answer)>,
    pub erases_medical_conditions: bool,
    pub completes_questionnaire: bool,
    /// What the person accepts or withdraws with it.
    pub decisions: Vec<Consent>,
}
