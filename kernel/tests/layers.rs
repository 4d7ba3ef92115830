//! Checks the shape of the kernel's source: its modules form no cycle, and no part is given methods
//! or open fields from outside.

use std::collections::BTreeMap;
use std::path::Path;

/// The text of each source file without its comments, by its path under `src/`.
type Sources = BTreeMap<String, String>;

fn read_sources() -> Sources {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut sources, mut to_visit) = (Sources::new(), vec![root.clone()]);
    while let Some(path) = to_visit.pop() {
        if path.is_dir() {
            to_visit.extend(path.read_dir().unwrap().map(|it| it.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == "rs") {
            let name = path.strip_prefix(&root).unwrap().to_string_lossy();
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|it| !it.trim_start().starts_with("//"));
            sources.insert(name.replace('\\', "/"), Vec::from_iter(code).join("\n"));
        }
    }
    sources
}

fn first_word(text: &str) -> &str {
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    &text[..end.unwrap_or(text.len())]
}

/// The word that follows each occurrence of `marker`.
fn words_after<'a>(text: &'a str, marker: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(marker).skip(1).map(first_word)
}

/// Describes each use of a top-level module by one that `lib.rs` does not list before it.
fn upward_uses(sources: &Sources) -> Vec<String> {
    let layers: Vec<_> = words_after(&sources["lib.rs"], "mod ").collect();
    let depth_of = |module: &str| layers.iter().position(|it| *it == module);
    let mut faults = Vec::new();
    for (path, text) in sources.iter().filter(|(path, _)| *path != "lib.rs") {
        let own_depth = depth_of(first_word(path)).expect("lib.rs lists every module");
        // A path that names no module, as in `crate::{a, b}`, could hide any use and is refused.
        for used in words_after(text, "crate::") {
            if depth_of(used).is_none_or(|depth| depth < own_depth) {
                faults.push(format!("{path} uses crate::{used}"));
            }
        }
        let nesting = path.trim_end_matches("/mod.rs").split('/').count();
        if text.contains(&"super::".repeat(nesting)) {
            faults.push(format!("{path} reaches the crate's root through super"));
        }
    }
    faults
}

/// Describes each inherent `impl` of a type that another top-level module declares. Its methods
/// could be called from below with no `use`, and so would hide a cycle.
fn foreign_impls(sources: &Sources) -> Vec<String> {
    let declares = |module: &str, name: &str| {
        let mut files = sources.iter().filter(|(it, _)| first_word(it) == module);
        files.any(|(_, text)| {
            let mut declared = words_after(text, "struct ").chain(words_after(text, "enum "));
            declared.any(|it| it == name)
        })
    };
    let mut faults = Vec::new();
    for (path, text) in sources {
        let headers = text.lines().filter_map(|line| line.strip_prefix("impl"));
        for header in headers.filter(|it| !it.contains(" for ")) {
            let generics_end = header.starts_with('<').then(|| header.find("> "));
            let name = &header[generics_end.flatten().map_or(0, |at| at + 1)..];
            let name = first_word(name.trim_start());
            if !declares(first_word(path), name) {
                faults.push(format!("{path} has an impl of {name}"));
            }
        }
    }
    faults
}

fn sources_with(path: &str, line: &str) -> Sources {
    let mut sources = read_sources();
    *sources.get_mut(path).unwrap() += &format!("\n{line}");
    sources
}

#[test]
fn a_module_uses_only_those_below_it() {
    assert_eq!(upward_uses(&read_sources()), [""; 0]);
    for (path, line) in [
        ("refs/routing.rs", "use crate::vats::Vats;"),
        ("refs/routing.rs", "use crate::{out, vats};"),
        ("refs/routing.rs", "use crate::Kernel;"),
        ("refs/routing.rs", "use super::super::vats::Vats;"),
        ("refs/mod.rs", "use super::vats::Vats;"),
        ("out.rs", "use super::vats::Vats;"),
    ] {
        assert_eq!(upward_uses(&sources_with(path, line)).len(), 1, "{line}");
    }
}

#[test]
fn a_type_has_methods_only_in_its_own_module() {
    assert_eq!(foreign_impls(&read_sources()), [""; 0]);
    for line in ["impl Kernel {}", "impl State {}", "impl<'a> Network<'a> {}"] {
        assert_eq!(foreign_impls(&sources_with("vats/mod.rs", line)).len(), 1);
    }
}

#[test]
fn neither_the_kernel_nor_any_of_its_parts_has_an_open_field() {
    let all = Vec::from_iter(read_sources().into_values()).join("\n");
    let fields_of = |name: &str| {
        let (_, rest) = all.split_once(&format!("pub struct {name} {{\n"))?;
        Some(rest.split_once('}')?.0)
    };
    let of_kernel = fields_of("Kernel").unwrap();
    let parts: Vec<_> = words_after(of_kernel, ": ").filter_map(fields_of).collect();
    assert!(parts.len() > 10, "only {} parts were found", parts.len());
    for fields in parts.into_iter().chain([of_kernel]) {
        assert!(!fields.contains("pub"), "a field is open among:\n{fields}");
    }
}
