//! Lists a struct's attribute names by asking serde, so that no list is kept by hand.

use serde::de::value::Error;
use serde::de::{Deserialize, Deserializer, Error as _, Visitor};

type Names = &'static [&'static str];

pub fn of<'a, T: Deserialize<'a>>() -> Names {
    let mut names: Names = &[];
    let _ = T::deserialize(Asking(&mut names));
    names
}

struct Asking<'a>(&'a mut Names);

impl<'de> Deserializer<'de> for Asking<'_> {
    type Error = Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        names: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        *self.0 = names;
        self.deserialize_any(visitor)
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("only the names were wanted"))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

#[cfg(test)]
mod tests {
    use crate::store::Summary;

    /// A flattened field would hide them all.
    #[test]
    fn a_summary_names_its_optional_attributes() {
        assert!(["phone", "history"].iter().all(|name| super::of::<Summary>().contains(name)));
    }
}
