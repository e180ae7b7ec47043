use anyhow::Result;
use serde_json::json;
use sidestep_output::{Output, warn};
use sidestep_perception::Map;
use std::path::{Path, PathBuf};

/// Work with map_server maps.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print a map's size and count its cells.
    Info {
        #[arg(value_name = "MAP.yaml")]
        map: PathBuf,
    },
}

pub fn run(Arguments { action: Action::Info { map } }: &Arguments, output: Output) -> Result<()> {
    let values = read(map)?.values;
    let count = |wanted: std::ops::RangeInclusive<i8>| {
        values.cells().iter().filter(|value| wanted.contains(value)).count()
    };
    Ok(output.rows(&[json!({
        "width": values.lattice().width,
        "height": values.lattice().height,
        "resolution": values.lattice().resolution,
        "free": count(0..=0),
        "occupied": count(100..=100),
        "unknown": count(-1..=-1),
        "intermediate": count(1..=99),
    })])?)
}

/// Tells its warnings on standard error.
pub fn read(path: &Path) -> Result<Map> {
    let map = Map::read(path)?;
    map.warnings.iter().for_each(warn);
    Ok(map)
}
