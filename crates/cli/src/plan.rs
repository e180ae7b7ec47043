use anyhow::Result;
use serde_json::json;
use sidestep_core::files::check_outputs;
use sidestep_core::{Config, Pose, path_length, pose, position};
use sidestep_output::{Output, rounded, warn};
use sidestep_perception::Map;
use sidestep_planning::Router;
use sidestep_sim::PlanPicture;
use std::path::PathBuf;
use std::time::Instant;

/// Find a path on a map.
#[derive(clap::Args)]
pub struct Arguments {
    /// A map_server map. Its unknown cells may be crossed.
    #[arg(long, value_name = "MAP.yaml")]
    map: PathBuf,
    /// In metres and radians.
    #[arg(long, value_name = "X,Y,YAW", allow_hyphen_values = true, value_parser = parse_pose)]
    start: Pose,
    /// In metres and radians.
    #[arg(long, value_name = "X,Y,YAW", allow_hyphen_values = true, value_parser = parse_pose)]
    goal: Pose,
    /// A global planner of docs/planners.md, such as grid or hybrid_astar [default: the parameter file's].
    #[arg(long, value_name = "NAME")]
    planner: Option<String>,
    /// A parameter file [default: the robot of config/differential.yaml].
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,
    /// Draw the path, the footprint along it and, for hybrid_astar, the 95% ellipses of its place.
    #[arg(long, value_name = "FILE.png")]
    out: Option<PathBuf>,
}

fn parse_pose(text: &str) -> Result<Pose, &'static str> {
    sidestep_sim::parts::three_numbers(text).map(|[x, y, yaw]| pose(x, y, yaw))
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    if let Some(out) = &arguments.out {
        let inputs: Vec<_> = Map::files(&arguments.map).into_iter().chain(arguments.params.clone()).collect();
        check_outputs(&[("--out", out)], &inputs)?;
    }
    let mut config =
        arguments.params.as_deref().map_or_else(|| Ok(sidestep_sim::example_config()), Config::from_file)?;
    if let Some(name) = &arguments.planner {
        config = config.with_global_planner(name)?;
    }
    let map = crate::map::read(&arguments.map)?.occupancy();
    let (mut router, began) = (Router::new(&config), Instant::now());
    router.set_map(&map);
    let prepared = Instant::now();
    let found = router.plan(arguments.start, arguments.goal);
    router.caveat().into_iter().for_each(warn);
    let [preparing_ms, planning_ms] =
        [prepared - began, prepared.elapsed()].map(|time| rounded(time.as_secs_f64() * 1e3));

    let path = found.as_deref().unwrap_or_default();
    if let Some(out) = &arguments.out {
        let (ends, spread) = ([arguments.start, arguments.goal], &router.spread_along(path));
        PlanPicture {
            map: Some(&map),
            polygons: &[],
            footprint: &config.robot.footprint,
            ends,
            path,
            spread,
        }
        .save(out)?;
    }
    let mut row = json!({
        "ok": found.is_ok(),
        "length_m": found.is_ok().then(|| rounded(path_length(&path.iter().map(position).collect::<Vec<_>>()))),
        "planning_ms": planning_ms,
        "preparing_ms": preparing_ms,
    });
    if output.json {
        let numbers = |pose: &Pose| [pose.translation.x, pose.translation.y, pose.rotation.angle()];
        row["path"] = json!(path.iter().map(numbers).collect::<Vec<_>>());
        row["error"] = json!(found.as_ref().err().map(ToString::to_string));
    }
    output.rows(&[row])?;
    Ok(found.map(drop)?)
}
