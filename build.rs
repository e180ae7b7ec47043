//! Tells src/nav2 which of Nav2's message layouts CMake has found.

fn main() {
    let settings = [
        ("SIDESTEP_NAV2", "nav2", r#""humble", "jazzy", "kilted", "lyrical""#),
        ("SIDESTEP_NAV2_EXTRAS", "nav2_has", r#""clear_around_pose""#),
    ];
    for (variable, name, values) in settings {
        println!("cargo::rerun-if-env-changed={variable}");
        println!("cargo::rustc-check-cfg=cfg({name}, values({values}))");
        for value in std::env::var(variable).unwrap_or_default().split_terminator(';') {
            println!("cargo::rustc-cfg={name}={value:?}");
        }
    }
}
