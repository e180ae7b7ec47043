//! The `grid` planner's search against the optimal lengths of the Moving AI benchmarks.

use super::table::read_columns;
use super::{Arguments, quantile};
use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use sidestep_core::{Cell, Grid, Lattice, Pose};
use sidestep_output::{progress_bar, rounded};
use sidestep_planning::ShortestPaths;
use std::path::Path;
use std::time::Instant;

/// The files give lengths to six digits.
const TOLERANCE: f64 = 0.01;

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let folder = arguments.data.join("movingai");
    let entries =
        folder.read_dir().with_context(|| format!("cannot read {}; is --data right?", folder.display()))?;
    let mut names: Vec<_> =
        entries.flatten().map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    let mut rows = Vec::new();
    for map in names.iter().filter_map(|name| name.strip_suffix(".map")) {
        let scenario = names
            .iter()
            .find(|name| name.starts_with(map) && name.ends_with(".scen"))
            .with_context(|| format!("{map} has no .scen file"))?;
        let problems = read_columns(&folder.join(scenario), [4, 5, 6, 7, 8])?;
        let problems = problems
            .iter()
            .step_by(arguments.trials.map_or(1, |trials| problems.len().div_ceil(trials as usize).max(1)));
        let mut paths = ShortestPaths::new(&read_map(&folder.join(format!("{map}.map")))?);
        let (progress, mut times, mut optimal) = (progress_bar(problems.len() as u64), Vec::new(), 0);
        for &[from_x, from_y, to_x, to_y, best] in problems {
            let began = Instant::now();
            let length =
                paths.length(Cell::new(from_x as i32, from_y as i32), Cell::new(to_x as i32, to_y as i32));
            times.push(began.elapsed().as_secs_f64() * 1e3);
            optimal += usize::from(length.is_some_and(|length| (length - best).abs() <= TOLERANCE));
            progress.inc(1);
        }
        rows.push(json!({"planner": "grid", "map": map, "problems": times.len(), "optimal": optimal, "median_ms": rounded(quantile(times, 0.5))}));
    }
    Ok(rows)
}

/// True where blocked. Four lines of header come before the rows.
fn read_map(path: &Path) -> Result<Grid<bool>> {
    let text = std::fs::read_to_string(path).with_context(|| path.display().to_string())?;
    let rows: Vec<_> = text.lines().skip(4).collect();
    ensure!(!rows.is_empty(), "{} has no rows", path.display());
    let lattice =
        Lattice { origin: Pose::identity(), resolution: 1.0, width: rows[0].len(), height: rows.len() };
    let cells = rows.iter().flat_map(|row| row.bytes().map(|cell| cell != b'.')).collect();
    Grid::from_cells(lattice, cells)
        .with_context(|| format!("the rows of {} differ in length", path.display()))
}
