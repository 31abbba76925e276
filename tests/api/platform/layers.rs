//! Imports point down the layers, and never run in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

const LAYERS: &str =
    "tools lambda events api signup account wire app store services config telemetry domain";

/// By each module's path, such as `api::login`.
type Sources = BTreeMap<String, String>;
type Imports = BTreeMap<String, BTreeSet<String>>;

fn read_modules(folder: &Path, path: &[&str], found: &mut Sources) {
    for file in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = file.file_stem().unwrap().to_str().unwrap();
        let own_path = if name == "mod" { path.to_vec() } else { [path, &[name]].concat() };
        if file.is_dir() {
            read_modules(&file, &own_path, found);
        } else if file.extension().unwrap() == "rs" && name != "lib" && name != "main" {
            let source = fs::read_to_string(&file).unwrap();
            assert!(source.starts_with("//! "), "{} does not say what it is for", file.display());
            found.insert(own_path.join("::"), source.split("#[cfg(test)]").next().unwrap().into());
        }
    }
}

/// The paths in a `use` tree, such as `a::b` and `a::c` in `a::{b, c}`.
fn paths(tree: &str) -> Vec<String> {
    let tree: String = tree.split_whitespace().collect();
    let Some((stem, group)) = tree.split_once('{') else { return vec![tree] };
    group.trim_end_matches('}').split(',').map(|name| format!("{stem}{name}")).collect()
}

/// The file that defines `path`, behind any `pub use` of a `mod.rs`.
fn defining_module(sources: &Sources, path: &str) -> String {
    let mut module = path;
    while !sources.contains_key(module) {
        module = module.rsplit_once("::").expect(path).0;
    }
    let item = path[module.len()..].split("::").nth(1);
    let re_export = Regex::new(r"pub use ([^;]+);").unwrap();
    let mut exported = re_export.captures_iter(&sources[module]).flat_map(|it| paths(&it[1]));
    match exported.find(|it| it.rsplit("::").next() == item) {
        Some(inner) => defining_module(sources, &format!("{module}::{inner}")),
        None => module.to_owned(),
    }
}

fn imports(sources: &Sources) -> Imports {
    let import = Regex::new(r"\b(crate|super)::((?:\w+::)*(?:\w+|\{[^;]+\}))").unwrap();
    let of = |module: &str, source: &str| {
        let parent = module.rsplit_once("::").map_or("", |(parent, _)| parent);
        let absolute = import.captures_iter(source).flat_map(|it| match &it[1] {
            "super" => paths(&format!("{parent}::{}", &it[2])),
            _ => paths(&it[2]),
        });
        absolute.map(|path| defining_module(sources, &path)).filter(|it| it != module).collect()
    };
    sources.iter().map(|(module, source)| (module.clone(), of(module, source))).collect()
}

/// The modules that remain once all those that lead to no circle are taken away.
fn in_a_circle(mut imports: Imports) -> Vec<String> {
    loop {
        let left: BTreeSet<_> = imports.keys().cloned().collect();
        let imported: BTreeSet<_> = imports.values().flatten().cloned().collect();
        imports.retain(|module, used| imported.contains(module) && !used.is_disjoint(&left));
        if imports.len() == left.len() {
            return imports.into_keys().collect();
        }
    }
}

fn the_code() -> Sources {
    let mut sources = Sources::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut sources);
    sources
}

#[test]
fn imports_point_down_and_never_back() {
    let imports = imports(&the_code());
    let rank = |path: &str| {
        LAYERS.split(' ').position(|it| Some(it) == path.split("::").next()).expect(path)
    };
    for (module, used) in &imports {
        let is_flow =
            module.starts_with("api::") && !["api::routes", "api::dispatch"].contains(&&**module);
        for other in used {
            let is_allowed = rank(other) >= rank(module) && !(is_flow && other.starts_with("api"));
            assert!(is_allowed, "{module} imports {other}");
        }
    }
    assert_eq!(in_a_circle(imports), [""; 0]);
}

#[test]
fn a_circle_across_folders_is_noticed() {
    let mut sources = the_code();
    let list = sources.get_mut("domain::sessions::list").unwrap();
    *list += "use crate::domain::user::User;";
    assert_eq!(
        in_a_circle(imports(&sources)),
        ["domain::sessions::list", "domain::sign_in::idempotency", "domain::user"]
    );
}

#[test]
fn a_shared_step_never_sees_the_request() {
    for (module, used) in imports(&the_code()).iter().filter(|it| it.0.starts_with("account::")) {
        assert!(!used.contains("wire::request"), "{module} imports Request");
    }
}

/// `telemetry::print` escapes control characters, and `export` escapes all but printable ASCII.
#[test]
fn no_command_prints_by_itself() {
    let printing = Regex::new(r"std(out|err)\(\)|print(ln)?!").unwrap();
    for (module, source) in the_code().iter().filter(|it| it.0.starts_with("tools::commands::")) {
        assert!(module == "tools::commands::export" || !printing.is_match(source), "{module}");
    }
}
