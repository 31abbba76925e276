//! Reads a body's fields, and collects every validation error.

use serde_json::{Map, Value};

use super::error::ApiError;
use super::field_error::FieldError;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::text;

pub struct Fields {
    values: Map<String, Value>,
    errors: Vec<FieldError>,
}

impl Fields {
    pub fn new(values: Map<String, Value>) -> Self {
        Self { values, errors: Vec::new() }
    }

    /// The field's value. `null` and blank text count as absent.
    pub fn get(&self, field: &str) -> Option<&Value> {
        self.values.get(field).filter(|value| match value {
            Value::Null => false,
            Value::String(given) => !text::is_blank(given),
            _ => true,
        })
    }

    /// The field as it was sent, even as `null` or blank.
    pub fn raw(&self, field: &str) -> Option<&Value> {
        self.values.get(field)
    }

    /// Lifts the fields of a nested object to the top level. A top-level field of the same name
    /// wins.
    pub fn flatten(&mut self, field: &str) {
        if let Some(Value::Object(inner)) = self.values.remove(field) {
            for (name, value) in inner {
                self.values.entry(name).or_insert(value);
            }
        }
    }

    pub fn optional<T>(
        &mut self,
        field: &'static str,
        parse: impl FnOnce(&Value) -> Result<T, ValidationError>,
    ) -> Option<T> {
        let parsed = self.get(field).map(parse);
        self.check(field, parsed)
    }

    /// As `optional`, for a value that has been parsed already, such as a header's.
    pub fn check<T>(
        &mut self,
        field: &'static str,
        parsed: Option<Result<T, ValidationError>>,
    ) -> Option<T> {
        parsed?.map_err(|error| self.refuse(field, error)).ok()
    }

    pub fn required<T>(
        &mut self,
        field: &'static str,
        parse: impl FnOnce(&Value) -> Result<T, ValidationError>,
    ) -> Option<T> {
        if self.get(field).is_none() {
            self.refuse(field, ValidationError::required());
        }
        self.optional(field, parse)
    }

    /// For a body with a single field.
    pub fn only<T>(
        mut self,
        field: &'static str,
        parse: impl FnOnce(&Value) -> Result<T, ValidationError>,
    ) -> Result<T, ApiError> {
        let value = self.required(field, parse);
        self.finish(value)
    }

    /// Returns the required values, or all the errors that were collected.
    pub fn finish<T: Required>(self, required: T) -> Result<T::Values, ApiError> {
        match required.values() {
            Some(values) if self.errors.is_empty() => Ok(values),
            _ => Err(ApiError::Validation(self.errors)),
        }
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn refuse(&mut self, field: &'static str, error: ValidationError) {
        self.errors.push(FieldError::new(field, error));
    }
}

/// What [`Fields::required`] returned for one, two or three fields.
pub trait Required {
    type Values;

    fn values(self) -> Option<Self::Values>;
}

impl<A> Required for Option<A> {
    type Values = A;

    fn values(self) -> Option<A> {
        self
    }
}

impl<A, B> Required for (Option<A>, Option<B>) {
    type Values = (A, B);

    fn values(self) -> Option<(A, B)> {
        Some((self.0?, self.1?))
    }
}

impl<A, B, C> Required for (Option<A>, Option<B>, Option<C>) {
    type Values = (A, B, C);

    fn values(self) -> Option<(A, B, C)> {
        Some((self.0?, self.1?, self.2?))
    }
}
