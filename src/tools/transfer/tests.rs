//! Seeded property tests of the readers.

use std::io::{Cursor, Write};

use bson::oid::ObjectId;
use bson::{DateTime, rawdoc};
use flate2::Compression;
use flate2::write::GzEncoder;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::source;
use crate::domain::fields::tests::seeded;

#[derive(Clone, Debug)]
struct Person {
    id: [u8; 12],
    name: String,
    health: String,
    spent: i32,
    created: i64,
}

fn people() -> impl Strategy<Value = Vec<Person>> {
    let text = || prop_oneof![r#"[a-cñ{}\[\]"\\,: \n😀]{0,12}"#, "[^\0]{0,12}"];
    let person = (any::<[u8; 12]>(), text(), text(), 0..9_000_000, 0..4_000_000_000_000i64);
    let person = person.prop_map(|(id, name, health, spent, created)| Person {
        id,
        name,
        health,
        spent,
        created,
    });
    prop::collection::vec(person, 1..4)
}

fn extended(person: &Person, canonical: bool) -> Value {
    let date = DateTime::from_millis(person.created).try_to_rfc3339_string().unwrap();
    json!({
        "_id": {"$oid": hex::encode(person.id)},
        "email": "a@example.com",
        "firstName": person.name,
        "history": [{"note": person.health}],
        "totalSpent": if canonical { json!({"$numberDouble": format!("{}.0", person.spent)}) } else { json!(person.spent) },
        "createdAt": {"$date": if canonical { json!({"$numberLong": person.created.to_string()}) } else { json!(date) }},
        "fitnessProfile": {"medicalConditions": person.health},
    })
}

fn binary(person: &Person) -> Vec<u8> {
    let document = rawdoc! {
        "_id": ObjectId::from_bytes(person.id),
        "email": "a@example.com",
        "firstName": person.name.as_str(),
        "totalSpent": person.spent,
        "createdAt": DateTime::from_millis(person.created),
        "fitnessProfile": {"medicalConditions": person.health.as_str()},
    };
    document.into_bytes()
}

fn lines(people: &[Person], canonical: bool) -> Vec<String> {
    people.iter().map(|person| extended(person, canonical).to_string()).collect()
}

/// Each file's name and content.
fn encodings(people: &[Person]) -> Vec<(&'static str, Vec<u8>)> {
    let documents: Vec<_> = people.iter().map(|person| extended(person, false)).collect();
    let indented: String = documents.iter().map(|document| format!("{document:#}\n")).collect();
    let (array, crlf) = (json!(documents), lines(people, true).join("\r\n\r\n"));
    let utf16: Vec<_> =
        format!("\u{feff}{array:#}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let dump: Vec<_> = people.iter().flat_map(binary).collect();
    let gzip = |bytes: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    vec![
        ("-", lines(people, false).join("\n").into()),
        ("crlf.jsonl", format!("\u{feff}{crlf}").into()),
        ("array.json", array.to_string().into()),
        ("pretty.json", indented.into()),
        ("utf16.json.gz", gzip(&utf16)),
        ("utf16.json", utf16),
        ("USERS.BSON.GZ", gzip(&dump)),
        ("users.bson", dump),
    ]
}

/// Each record's item and notes, less the random stamps, or its fault.
fn read((name, bytes): (&str, Vec<u8>)) -> Result<Vec<Result<Value, String>>, String> {
    let records = source::open(name.as_ref(), Box::new(Cursor::new(bytes)), false)?;
    let seen = records.map(|record| {
        let mut candidate = record.content?;
        for stamp in ["stamp", "resetStamp", "grantStamp"] {
            candidate.item[stamp].take();
        }
        Ok(json!([candidate.item, candidate.notes]))
    });
    Ok(seen.collect())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, ..seeded() })]

    #[test]
    fn every_encoding_of_the_same_users_reads_the_same(people in people()) {
        let all: Vec<_> = encodings(&people).into_iter().map(|file| read(file).unwrap()).collect();
        prop_assert_eq!(all[0].iter().flatten().count(), people.len());
        for other in &all {
            prop_assert_eq!(other, &all[0]);
        }
    }

    #[test]
    fn a_damaged_file_is_read_to_an_end_without_a_panic(
        people in people(),
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6),
        noise in any::<Vec<u8>>(),
    ) {
        let noisy = [("-", [&b"[{"[..], &noise].concat()), ("-", [&noise[..], b" "].concat())];
        for (name, mut bytes) in encodings(&people).into_iter().chain(noisy) {
            let (length, whole) = (bytes.len(), damage[0].1 % 2 == 0);
            damage.iter().for_each(|(place, byte)| bytes[place.index(length)] = *byte);
            bytes.truncate(if whole { length } else { damage[0].0.index(length) });
            match read((name, bytes)) {
                Ok(records) => prop_assert!(records.len() <= length),
                Err(line) => prop_assert!(line.contains("mongoexport") && !line.contains('\n')),
            }
        }
    }

    #[test]
    fn a_line_that_is_cut_short_costs_no_other_record(people in people(), cut in any::<prop::sample::Index>()) {
        let whole = lines(&people, false).join("\n");
        let first = whole.lines().next().unwrap().as_bytes();
        let file = [whole.as_bytes(), b"\n", &first[..=cut.index(first.len() - 1)], b"\n", whole.as_bytes()].concat();
        let good: Vec<_> = read(("-", file)).unwrap().iter().map(Result::is_ok).collect();
        prop_assert_eq!(good, [vec![true; people.len()], vec![false], vec![true; people.len()]].concat());
    }
}
