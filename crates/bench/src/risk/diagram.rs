//! A reliability diagram: what was observed against what was stated, on logarithmic axes.

use super::Band;
use anyhow::{Context, Result};
use plotters::prelude::*;
use std::path::Path;

/// The axes begin at this probability. A lower one is drawn there.
const LEAST: f64 = 1e-4;
/// The picture's side in pixels.
const SIDE: u32 = 520;

/// Writes `reliability-PLANNER.svg`.
pub fn draw(bands: &[Band], folder: &Path, planner: &str) -> Result<()> {
    let mut svg = String::new();
    plot(bands, planner, &SVGBackend::with_string(&mut svg, (SIDE, SIDE)).into_drawing_area())?;
    let path = folder.join(format!("reliability-{planner}.svg"));
    std::fs::create_dir_all(folder)
        .and_then(|()| std::fs::write(&path, svg))
        .with_context(|| path.display().to_string())
}

fn plot(bands: &[Band], planner: &str, area: &DrawingArea<SVGBackend, plotters::coord::Shift>) -> Result<()> {
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(area)
        .caption(format!("Probability of collision, {planner}"), ("sans-serif", 20))
        .margin(25)
        .x_label_area_size(45)
        .y_label_area_size(60)
        .build_cartesian_2d((LEAST..1.0).log_scale(), (LEAST..1.0).log_scale())?;
    let percent = |share: &f64| format!("{}%", sidestep_output::rounded(share * 100.0));
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 15))
        .x_label_formatter(&percent)
        .y_label_formatter(&percent)
        .x_desc("stated")
        .y_desc("observed")
        .draw()?;
    chart.draw_series(LineSeries::new([(LEAST, LEAST), (1.0, 1.0)], BLACK.mix(0.5)))?;
    let points = bands.iter().map(|band| (band.stated.max(LEAST), band.observed.max(LEAST)));
    chart.draw_series(LineSeries::new(points, BLUE.filled().stroke_width(2)).point_size(4))?;
    Ok(area.present()?)
}
