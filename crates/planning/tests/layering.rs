//! Reads the crate's sources, and fails on an import that runs against its layers.
#![cfg(test)]

use std::path::{Path, PathBuf};

/// The modules that all planners share. Each may import those before it.
const SHARED: [&str; 4] = ["model", "collision", "search", "risk"];
/// The modules that hold a `stage` folder, a folder for each planner, and files that the planners share.
const WITH_PLANNERS: [&str; 2] = ["global", "local"];

fn source_root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// Whether the module `from` may name the path `to`. Both start at the crate's root.
fn may_import(from: &[&str], to: &[&str]) -> bool {
    let rank = |module: &str| SHARED.iter().position(|&shared| shared == module);
    let is_shared_file = |top: &str, name: &str| source_root().join(top).join(format!("{name}.rs")).exists();
    match (from, to) {
        // The guard shares nothing with the planners that it checks.
        (["guard", ..], _) => to.first() == Some(&"guard"),
        ([own, ..], [other, ..]) if own != other => {
            rank(other).is_some_and(|other| rank(own).is_none_or(|own| other < own))
        }
        ([top, own, ..], [_, other, ..]) if WITH_PLANNERS.contains(top) => {
            own == other || *own == "stage" || is_shared_file(top, other)
        }
        // `crate::{..}`, `crate::local::*` and re-exports would hide what is imported.
        ([top, ..], [_, ..]) => !WITH_PLANNERS.contains(top),
        _ => false,
    }
}

/// The paths in a module's source that start with `crate::` or `super::` and break the layering.
fn violations(module: &[&str], source: &str) -> Vec<String> {
    let (mut module, mut found) = (module.to_vec(), Vec::new());
    for line in source.lines().map(str::trim).filter(|line| !line.starts_with("//")) {
        if line == "mod tests {" {
            module.push("tests");
        }
        let words = line.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
        for path in words.filter(|word| word.starts_with("crate::") || word.starts_with("super::")) {
            let mut target = module.clone();
            for segment in path.split_terminator("::") {
                match segment {
                    "crate" => target.clear(),
                    "super" => target.truncate(target.len() - 1),
                    name => target.push(name),
                }
            }
            if !may_import(&module, &target) {
                found.push(format!("{} imports {path}", module.join("::")));
            }
        }
    }
    found
}

#[test]
fn imports_run_from_stages_to_planners_to_shared_parts() {
    let (root, mut found) = (source_root(), Vec::new());
    for file in sources(&root).iter().filter(|file| !file.ends_with("lib.rs")) {
        let name = file.strip_prefix(&root).unwrap().with_extension("");
        let module: Vec<_> =
            name.iter().map(|part| part.to_str().unwrap()).filter(|&part| part != "mod").collect();
        found.extend(violations(&module, &std::fs::read_to_string(file).unwrap()));
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn each_kind_of_wrong_import_is_found() {
    for (module, line, is_allowed) in [
        ("local::risk_rrt", "use crate::risk::contact;", true),
        ("local::risk_rrt", "use super::problem::Problem;", true),
        ("local::stage", "use crate::local::risk_rrt::RiskRrt;", true),
        ("local::risk_rrt", "use super::risk_mpc::RiskMpc;", false),
        ("local::risk_rrt", "use super::{problem, risk_mpc};", false),
        ("local::risk_rrt", "let _ = crate::local::stage::LocalPlanner::new;", false),
        ("local::risk_rrt", "use crate::global::hybrid_astar::model;", false),
        ("local::risk_rrt", "use crate::LocalPlanner;", false),
        ("local::risk_rrt", "use crate::{hybrid, model};", false),
        ("local::problem", "use super::risk_mpc::RiskMpc;", false),
        ("model::route", "use super::super::search::tree;", false),
        ("risk::contact", "use crate::local::problem::Problem;", false),
        ("guard", "use crate::collision::stopping;", false),
    ] {
        let module: Vec<_> = module.split("::").collect();
        assert_eq!(violations(&module, line).is_empty(), is_allowed, "{module:?}: {line}");
    }
}
