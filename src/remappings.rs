//! The remapping rules on the command line, of which r2r tells nothing.

/// Whether a rule such as `guard:odom:=wheels` applies to this node alone.
pub fn name_node(node: &str) -> bool {
    sources(&arguments()).any(|source| node_of(source) == Some(node))
}

/// Whether a rule renames a topic whose last word is this.
pub fn name_topic(topic: &str) -> bool {
    sources(&arguments()).any(|source| last_word_of(source) == topic)
}

fn arguments() -> Vec<String> {
    std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect()
}

/// What stands before the `:=` of each rule. A parameter's setting looks the same, but follows its own flag.
fn sources(arguments: &[String]) -> impl Iterator<Item = &str> {
    let rules = arguments.windows(2).filter(|pair| !matches!(&*pair[0], "-p" | "--param"));
    rules.filter_map(|pair| Some(pair[1].split_once(":=")?.0))
}

fn node_of(source: &str) -> Option<&str> {
    Some(source.split_once(':')?.0)
}

fn last_word_of(source: &str) -> &str {
    source.rsplit(['/', ':']).next().unwrap_or(source)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_names_its_node_and_topic_and_a_parameter_is_no_rule() {
        for (flag, rule, expected) in [
            ("-r", "guard:odom:=wheels", Some((Some("guard"), "odom"))),
            ("--remap", "guard:__ns:=/front", Some((Some("guard"), "__ns"))),
            ("-r", "odom:=wheels", Some((None, "odom"))),
            ("-r", "/front/map:=/map", Some((None, "map"))),
            ("-r", "guard:=watch", Some((None, "guard"))),
            ("-r", "tracker:odom:=wheels", Some((Some("tracker"), "odom"))),
            ("-p", "guard:use_sim_time:=true", None),
            ("--param", "map:=ward.yaml", None),
        ] {
            let arguments = [flag.into(), rule.into()];
            let found = sources(&arguments).next().map(|source| (node_of(source), last_word_of(source)));
            assert_eq!(found, expected, "{flag} {rule}");
        }
    }
}
