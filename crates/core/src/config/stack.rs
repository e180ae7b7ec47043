//! A parameter file as each node of one robot reads it.

use super::Config;
use crate::files::FileError;
use crate::params::{Invalid, ParameterFile, Values, pattern};
use std::cmp::Reverse;
use std::path::Path;

/// Groups of keys that only one node uses, each with that node.
const OWNERS: [(&str, &str); 9] = [
    ("goal", "navigator"),
    ("scan", "tracker"),
    ("map_file", "mapper"),
    ("allow_unknown", "global_planner"),
    ("hybrid_astar", "global_planner"),
    ("replanning", "global_planner"),
    ("problp", "local_planner"),
    ("risk_rrt", "local_planner"),
    ("guided_tree", "local_planner"),
];

/// The parameters of each stage of one robot. A stage gets what its node would get from the same file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct StackConfig {
    pub tracker: Config,
    pub mapper: Config,
    pub global_planner: Config,
    pub local_planner: Config,
    pub guard: Config,
    pub navigator: Config,
    /// The robot that a simulator builds.
    pub simulator: Config,
}

impl StackConfig {
    /// Reads a parameter file for the robot in `namespace`. Without one, it takes the namespace that the most
    /// sections apply to.
    pub fn from_file(path: &Path, namespace: Option<&str>) -> Result<Self, FileError> {
        let file = ParameterFile::read(path)?;
        let namespace = namespace.map_or_else(|| Self::likeliest_namespace(&file), str::to_owned);
        Self::resolve(&file, &namespace).map_err(|invalid| FileError::new(path, invalid))
    }

    /// As [`Self::from_file`], for one that has been read.
    #[doc(hidden)]
    pub fn resolve(file: &ParameterFile, namespace: &str) -> Result<Self, Invalid> {
        let values = |node: &str| file.values_of(&format!("{namespace}/{node}"));
        let config = |node| Config::for_node(node, &values(node)).map(|(config, _)| config);
        if Config::NODES.into_iter().all(|node| values(node).is_empty()) {
            let namespace = namespace.trim_matches('/');
            let place = if namespace.is_empty() { String::new() } else { format!(" in `/{namespace}`") };
            return Err(Invalid(vec![format!(
                "it has no parameters for Sidestep{place}; put them under `/**:`"
            )]));
        }
        Ok(Self {
            tracker: config("tracker")?,
            mapper: config("mapper")?,
            global_planner: config("global_planner")?,
            local_planner: config("local_planner")?,
            guard: config("guard")?,
            navigator: config("navigator")?,
            simulator: Config::for_node("simulator", &Self::simulator_values(file, namespace))?.0,
        })
    }

    /// A simulated robot is built as the guard is told that it is, so the guard's sections count too.
    #[doc(hidden)]
    pub fn simulator_values(file: &ParameterFile, namespace: &str) -> Values {
        let names = ["guard", "simulator"].map(|node| format!("{namespace}/{node}"));
        file.values_where(|heading| names.iter().any(|name| pattern::covers(heading, name)))
    }

    /// The namespace whose nodes the most sections apply to. Of two that tie, the first in the alphabet.
    #[doc(hidden)]
    pub fn likeliest_namespace(file: &ParameterFile) -> String {
        let headings = || file.headed_sections().map(|(heading, _)| heading);
        let sections_for = |namespace: &str| {
            let names = Config::NODES.map(|node| format!("{namespace}/{node}"));
            headings().filter(|heading| names.iter().any(|name| pattern::covers(heading, name))).count()
        };
        let namespaces: std::collections::BTreeSet<_> =
            headings().map(pattern::namespace_of).chain([String::new()]).collect();
        namespaces.into_iter().min_by_key(|namespace| Reverse(sections_for(namespace))).unwrap_or_default()
    }

    /// A warning for each key that stands under the name of `node`, although only another node uses it.
    #[doc(hidden)]
    pub fn misplaced_keys(file: &ParameterFile, node: &str) -> Vec<String> {
        let own = file.values_where(|heading| heading.rsplit('/').next() == Some(node));
        let warning = |key: &String| {
            let (_, owner) = OWNERS.iter().find(|(group, _)| key.split('.').next() == Some(group))?;
            (*owner != node)
                .then(|| format!("{key} has no effect under `{node}`; put it under `{owner}` or `/**`"))
        };
        own.keys().filter_map(warning).collect()
    }

    /// One set for all stages. Each group of keys comes from the node that uses it, the rest from the local planner.
    pub(super) fn merged(self) -> Config {
        let Config { allow_unknown, global_method, hybrid, replanner, replanning, .. } = self.global_planner;
        let mut patience = self.navigator.patience;
        patience.detour = self.global_planner.patience.detour;
        Config {
            allow_unknown,
            global_method,
            hybrid,
            replanner,
            replanning,
            goal: self.navigator.goal,
            patience,
            invalid_is_clear: self.tracker.invalid_is_clear,
            pinned_timings: self.tracker.pinned_timings,
            map_file: self.mapper.map_file,
            ..self.local_planner
        }
    }
}

impl From<&Config> for StackConfig {
    /// The same for every stage.
    fn from(config: &Config) -> Self {
        Self {
            tracker: config.clone(),
            mapper: config.clone(),
            global_planner: config.clone(),
            local_planner: config.clone(),
            guard: config.clone(),
            navigator: config.clone(),
            simulator: config.clone(),
        }
    }
}
