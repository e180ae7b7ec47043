//! Which nodes a section of a parameter file applies to.

/// Whether a section's heading, as the file writes it, covers the node with this full name, such as
/// `/robot1/guard`.
///
/// As in rclcpp, `*` stands for one part of the name and `**` for any number of parts. Beyond rclcpp, a bare name
/// such as `guard` covers that node in every namespace.
pub fn covers(heading: &str, full_name: &str) -> bool {
    let name: Vec<_> = parts(full_name).collect();
    name.last() == Some(&heading) || matches(&parts(heading).collect::<Vec<_>>(), &name)
}

/// The shortest namespace in which a heading covers some node, with `robot` in place of each `*`.
pub fn namespace_of(heading: &str) -> String {
    let mut outer: Vec<_> = parts(heading).collect();
    outer.pop();
    let named = outer.into_iter().filter(|&part| part != "**");
    named.map(|part| format!("/{}", if part == "*" { "robot" } else { part })).collect()
}

fn parts(name: &str) -> impl Iterator<Item = &str> {
    name.split('/').filter(|part| !part.is_empty())
}

fn matches(pattern: &[&str], name: &[&str]) -> bool {
    // Entry i says whether the pattern so far matches the first i parts of the name.
    let mut matched: Vec<_> = (0..=name.len()).map(|length| length == 0).collect();
    for &wanted in pattern {
        let extends = |length: usize| match wanted {
            "**" => matched[..=length].contains(&true),
            _ => length > 0 && matched[length - 1] && (wanted == "*" || wanted == name[length - 1]),
        };
        matched = (0..=name.len()).map(extends).collect();
    }
    matched[name.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_match_as_in_rclcpp_and_a_bare_name_matches_anywhere() {
        let nodes = ["/guard", "/robot1/guard", "/floor2/robot1/guard", "/robot1/mapper", "/robot10/guard"];
        for (heading, expected) in [
            ("/**", [true, true, true, true, true]),
            ("/*", [true, false, false, false, false]),
            ("/guard", [true, false, false, false, false]),
            ("guard", [true, true, true, false, true]),
            ("/**/guard", [true, true, true, false, true]),
            ("/*/guard", [false, true, false, false, true]),
            ("/robot1/**", [false, true, false, true, false]),
            ("robot1/*", [false, true, false, true, false]),
            ("/**/robot1/guard", [false, true, true, false, false]),
        ] {
            assert_eq!(nodes.map(|node| covers(heading, node)), expected, "{heading}");
        }
    }
}
