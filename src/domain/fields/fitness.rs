//! The fitness questionnaire: its questions, the rule for each answer, and the BMI.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::ValidationError;
use super::text;

/// The one answer that is health data: it can be erased, and admins do not see it.
pub const MEDICAL_CONDITIONS: &str = "medicalConditions";

pub const QUESTIONS: [(&str, Rule); 10] = [
    ("gender", Rule::Choice(&["hombre", "mujer"])),
    ("age", Rule::Whole(14, 100)),
    ("height", Rule::Decimal(100, 250, "cm")),
    ("weight", Rule::Decimal(30, 300, "kg")),
    ("fitnessLevel", Rule::Choice(&["principiante", "intermedio", "avanzado"])),
    ("mainGoal", Rule::Choice(&["tonificar", "ganar masa muscular", "bajar de peso"])),
    ("trainingLocation", Rule::Choice(&["casa", "gym"])),
    ("trainingDaysPerWeek", Rule::Whole(1, 7)),
    ("sessionDuration", Rule::Choice(&["30 min", "45 min", "1 hr", "+1 hr"])),
    (MEDICAL_CONDITIONS, Rule::Text(500)),
];

pub enum Rule {
    Choice(&'static [&'static str]),
    /// Minimum and maximum.
    Whole(u16, u16),
    /// Minimum, maximum and unit.
    Decimal(u16, u16, &'static str),
    /// Maximum length.
    Text(usize),
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Answer {
    Whole(u64),
    Decimal(f64),
    Text(String),
}

impl Rule {
    pub fn parse(&self, raw: &Value) -> Result<Answer, ValidationError> {
        let out_of_range = |rule: String| ValidationError::new("OUT_OF_RANGE", rule);
        match *self {
            Self::Choice(options) => text::parse_choice(raw, options, |option| option)
                .map(|choice| Answer::Text(choice.into())),
            Self::Whole(min, max) => number(&text::parse_numeric(raw)?, min, max)
                .filter(|answer| matches!(answer, Answer::Whole(_)))
                .ok_or_else(|| {
                    out_of_range(format!("debe ser un número entero entre {min} y {max}"))
                }),
            Self::Decimal(min, max, unit) => number(&text::parse_numeric(raw)?, min, max)
                .ok_or_else(|| {
                    out_of_range(format!("debe ser un número entre {min} y {max} ({unit})"))
                }),
            Self::Text(max) => {
                let answer = text::parse(raw)?;
                text::check_length(&answer, 0..=max).map(|()| Answer::Text(answer))
            }
        }
    }
}

/// Digits with an optional decimal point or comma, within the bounds.
fn number(given: &str, min: u16, max: u16) -> Option<Answer> {
    let given = given.replace(',', ".");
    let value: f64 = given.parse().ok()?;
    let is_plain_number = given.split('.').all(text::is_digits);
    if !is_plain_number || !(min.into()..=max.into()).contains(&value) {
        return None;
    }
    Some(if value.fract() == 0.0 { Answer::Whole(value as u64) } else { Answer::Decimal(value) })
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FitnessProfile {
    pub questionnaire_completed: bool,
    #[serde(flatten)]
    pub answers: BTreeMap<String, Answer>,
}

impl FitnessProfile {
    /// The body mass index, to one decimal.
    pub fn bmi(&self) -> Option<f64> {
        let metres = self.measure("height")? / 100.0;
        Some((self.measure("weight")? / metres.powi(2) * 10.0).round() / 10.0)
    }

    /// Based on the rounded BMI, so that the number and the category agree on screen.
    pub fn bmi_category(&self) -> Option<&'static str> {
        Some(match self.bmi()? {
            ..18.5 => "Bajo peso",
            ..25.0 => "Peso normal",
            ..30.0 => "Sobrepeso",
            _ => "Obesidad",
        })
    }

    fn measure(&self, question: &str) -> Option<f64> {
        match *self.answers.get(question)? {
            Answer::Whole(value) => Some(value as f64),
            Answer::Decimal(value) => Some(value),
            Answer::Text(_) => None,
        }
    }
}
