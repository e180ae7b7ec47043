//! The `prediction.*` parameters.

use crate::Point;
use crate::params::Reader;

/// How the planners forecast tracks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PredictionConfig {
    /// Whether people are taken to walk to destinations, by a hidden Markov model over the map.
    pub is_goal_directed: bool,
    /// In the frame of the global grid. If there are none, they are learned.
    pub destinations: Vec<Point>,
}

impl PredictionConfig {
    /// The most destinations, given or learned.
    pub const MOST_DESTINATIONS: usize = 16;
}

#[rustfmt::skip]
pub fn read_prediction(reader: &mut Reader) -> PredictionConfig {
    let is_goal_directed = reader.choice("prediction.method", &[("mixture", false), ("hmm", true)],
        "People keep their velocity, give or take; or they walk round walls to destinations.");
    let valid = "text such as \"[[0, 4.5], [12, -3]]\", with at most 16 places";
    let text = reader.text("prediction.destinations", "", valid,
        "For `hmm`: where people go, in m in the map frame. Without any, they are learned from where tracks end.");
    let rows = if text.is_empty() { Some(Vec::new()) } else { crate::files::parse_yaml::<Vec<[f64; 2]>>(&text).ok() };
    let rows = rows.filter(|rows| {
        rows.len() <= PredictionConfig::MOST_DESTINATIONS && rows.as_flattened().iter().all(|at| at.abs() < 1e8)
    });
    if rows.is_none() {
        reader.complain(format!("prediction.destinations is {text}, but must be {valid}"));
    }
    PredictionConfig { is_goal_directed, destinations: rows.into_iter().flatten().map(Point::from).collect() }
}
