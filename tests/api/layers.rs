//! Imports point down the layers, and no two files import each other.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use regex::Regex;

const LAYERS: [&str; 14] = [
    "cli",
    "transfer",
    "lambda",
    "local",
    "events",
    "api",
    "account",
    "wire",
    "app",
    "store",
    "services",
    "config",
    "telemetry",
    "domain",
];

/// Each module's path, such as `api::login`, and its source.
fn modules(folder: &Path, prefix: &str, found: &mut BTreeMap<String, String>) {
    for file in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = format!("{prefix}{}", file.file_stem().unwrap().to_str().unwrap());
        if file.is_dir() {
            modules(&file, &format!("{name}::"), found);
        } else if file.extension().unwrap() == "rs" && name != "lib" && name != "main" {
            let source = fs::read_to_string(file).unwrap();
            found.insert(name, source.split("#[cfg(test)]").next().unwrap().to_owned());
        }
    }
}

#[test]
fn imports_point_down_and_never_back() {
    let mut sources = BTreeMap::new();
    modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "", &mut sources);
    let rank = |path: &str| {
        LAYERS.iter().position(|it| *it == path.split("::").next().unwrap()).expect(path)
    };
    let absolute = Regex::new("crate::([a-z]+)").unwrap();
    let sibling = Regex::new("use super::([^;]+);").unwrap();
    let imports = |source: &str, path: &str| {
        let name = path.rsplit("::").next().unwrap();
        sibling.captures_iter(source).any(|it| {
            it[1].split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
        })
    };
    let parent = |path: &str| path.rsplit_once("::").map(|(parent, _)| parent.to_owned());
    for (path, source) in &sources {
        for layer in absolute.captures_iter(source) {
            assert!(rank(&layer[1]) >= rank(path), "{path} imports {}", &layer[1]);
        }
        for (other, theirs) in
            sources.iter().filter(|(it, _)| *it != path && parent(it) == parent(path))
        {
            let is_flow =
                path.starts_with("api::") && !["api::routes", "api::dispatch"].contains(&&**path);
            assert!(
                !imports(source, other) || !is_flow && !imports(theirs, path),
                "{path} imports {other}"
            );
        }
    }
}
