//! The options by which `sidestep sim` and the simulator node choose an episode, and record it.

use crate::Animation;
use crate::episode::Episode;
use crate::hardware::PRESETS;
use crate::scenario_file::{MAX_PEDESTRIANS, Number, ScenarioFile};
use crate::trace::Trace;
use clap::builder::PossibleValuesParser;
use sidestep_core::Config;
use sidestep_core::files::{FileError, check_outputs};
use std::path::{Path, PathBuf};

/// What a map without a scenario gets: as many people as make a ward's corridor busy, and the commonest lidar.
const USUAL_PEOPLE: u32 = 8;
const USUAL_HARDWARE: &str = "rplidar_a1";

#[derive(clap::Args)]
#[allow(missing_docs, reason = "clap would show it as the command's help")]
pub struct EpisodeOptions {
    /// A scenario file, or one of: crowd, corridor, office, posts, bay, parallel, swap, rough, maze, furniture.
    pub scenario: Option<PathBuf>,
    /// Instead of a scenario: a map_server map, through which a trip is drawn.
    #[arg(long, value_name = "FILE.yaml", conflicts_with = "scenario")]
    pub map: Option<PathBuf>,
    /// People who find their own way [default: the scenario's `pedestrians`, or 8 with --map].
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_PEDESTRIANS)))]
    people: Option<u32>,
    /// The lidar and the base [default: the scenario's, or rplidar_a1 with --map].
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(PRESETS), ignore_case = true)]
    hardware: Option<String>,
    /// Where the robot starts, in m and rad [default: the scenario's, or drawn].
    #[arg(long, value_name = "X,Y,YAW", value_parser = three_numbers, allow_hyphen_values = true)]
    start: Option<[f64; 3]>,
    /// Its goal, likewise.
    #[arg(long, value_name = "X,Y,YAW", value_parser = three_numbers, allow_hyphen_values = true)]
    goal: Option<[f64; 3]>,
    /// Decides all that is drawn: the trip, the people and the hardware's errors.
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Write an animation.
    #[arg(long, value_name = "FILE.gif")]
    out: Option<PathBuf>,
    /// Write the robot's true pose and velocity, its command and its gap to people, 100 times a second.
    #[arg(long, value_name = "FILE.csv")]
    trace: Option<PathBuf>,
}

/// The files that a run is written to.
#[derive(Default)]
#[doc(hidden)]
pub struct Recording {
    pub animation: Option<Animation>,
    pub trace: Option<Trace>,
}

impl EpisodeOptions {
    /// For the robot of `config`. With neither a scenario nor a map, it is `crowd`. Fails if an output, of
    /// these options or another, would replace one of its files.
    pub fn episode(
        &self,
        config: &Config,
        other_outputs: &[(&'static str, &Path)],
    ) -> Result<Episode, FileError> {
        let name = self.map.as_deref().or(self.scenario.as_deref()).unwrap_or(Path::new("crowd"));
        let mut file = match &self.map {
            Some(map) => ScenarioFile::of_map(map, USUAL_PEOPLE, USUAL_HARDWARE),
            None => ScenarioFile::read(name)?,
        };
        check_outputs(&[&self.outputs(), other_outputs].concat(), &file.files(name))?;
        file.pedestrians = self.people.map_or(file.pedestrians, |people| Number(people.into()));
        file.hardware = self.hardware.clone().or(file.hardware);
        let [start, goal] = [self.start, self.goal].map(|given| given.map(|pose| pose.map(Number)));
        (file.start, file.goal) = (start.or(file.start), goal.or(file.goal));
        file.build(name, config, self.seed)
    }

    /// The files to write, each with its option.
    pub fn outputs(&self) -> Vec<(&'static str, &Path)> {
        let options = [("--out", &self.out), ("--trace", &self.trace)];
        options.into_iter().filter_map(|(option, path)| Some((option, path.as_deref()?))).collect()
    }

    /// Creates the files that the options name.
    pub fn recording(&self, episode: &Episode) -> Result<Recording, FileError> {
        Ok(Recording {
            animation: self.out.as_deref().map(|path| episode.animation(path)).transpose()?,
            trace: self.trace.as_deref().map(Trace::create).transpose()?,
        })
    }
}

impl Recording {
    /// Puts the files in place.
    pub fn finish(self) -> Result<(), FileError> {
        let traced = self.trace.map_or(Ok(()), Trace::finish);
        self.animation.map_or(Ok(()), Animation::finish).and(traced)
    }
}

/// Reads a pose as command lines give it.
pub fn three_numbers(text: &str) -> Result<[f64; 3], &'static str> {
    let numbers =
        text.split(',').map(|word| word.trim().parse().ok().filter(|number: &f64| number.is_finite()));
    let three = numbers.collect::<Option<Vec<_>>>().and_then(|numbers| numbers.try_into().ok());
    three.ok_or("it must be three finite numbers with commas between them")
}
