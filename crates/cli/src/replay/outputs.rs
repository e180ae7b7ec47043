//! The files that a replay writes, as its scans come.

use super::Arguments;
use anyhow::{Result, ensure};
use sidestep_core::files::{FileError, OutputFile};
use sidestep_core::{Grid, Lattice, MAX_CELLS, Occupancy, OccupancyGrid, Point, Pose, RayEnd};
use sidestep_perception::parts::{Marks, Observation};
use sidestep_perception::{LogOddsGrid, MapWriter};
use sidestep_sim::{Animation, Bounds, Scene};
use std::fmt;
use std::io::Write;
use std::path::PathBuf;

const COLUMNS: &str = "scan_index,stamp,id,x,y,vx,vy,sensor_x,sensor_y";
const RESOLUTION: f64 = 0.05;
/// The animation shows this many metres around the lidar, at most one scan in this many seconds.
const VIEW: f64 = 7.0;
const FRAME_PERIOD: f64 = 0.09;

pub struct Outputs {
    /// Of the confirmed tracks, and of all.
    table: Option<OutputFile>,
    full_table: Option<OutputFile>,
    marks: Option<OutputFile>,
    map: Option<(MapWriter, Option<LogOddsGrid>)>,
    animation: Option<Animation>,
    drawn: f64,
    /// How many tracks there have been, and the ids of those that could still return.
    track_count: usize,
    recent: Vec<(u64, usize)>,
}

impl Outputs {
    /// The files to write, each with its option.
    pub fn paths(arguments: &Arguments) -> Vec<(&'static str, PathBuf)> {
        let options = [
            ("--tracks", arguments.tracks.clone()),
            ("--all-tracks", arguments.all_tracks.clone()),
            ("--marks", arguments.marks.clone()),
            ("--map", arguments.map.clone()),
            ("the image of --map", arguments.map.as_deref().map(MapWriter::image_path)),
            ("--out", arguments.out.clone()),
        ];
        options.into_iter().filter_map(|(option, path)| Some((option, path?))).collect()
    }

    pub fn create(arguments: &Arguments) -> Result<Self> {
        let mut table = arguments.tracks.as_deref().map(OutputFile::create).transpose()?;
        write_row(&mut table, format_args!("{COLUMNS}"))?;
        let mut full_table = arguments.all_tracks.as_deref().map(OutputFile::create).transpose()?;
        write_row(&mut full_table, format_args!("{COLUMNS},probability,confirmed,stationary"))?;
        let map = arguments.map.as_deref().map(MapWriter::create).transpose()?.map(|writer| (writer, None));
        let animation = arguments
            .out
            .as_deref()
            .map(|path| Animation::create(path, Bounds::around([Point::origin()], VIEW)))
            .transpose()?;
        Ok(Self {
            table,
            full_table,
            marks: arguments.marks.as_deref().map(OutputFile::create).transpose()?,
            map,
            animation,
            drawn: f64::NEG_INFINITY,
            track_count: 0,
            recent: Vec::new(),
        })
    }

    /// `stamp` is the scan's own.
    pub fn add(&mut self, index: usize, stamp: f64, observation: &Observation, marks: &Marks) -> Result<()> {
        let Observation {
            tracks, probabilities, static_scan: rest, odom_from_lidar: fixed_from_lidar, ..
        } = observation;
        self.recent.retain(|&(_, seen)| seen + 100 > index);
        for track in &tracks.tracks {
            let (id, at, velocity) = (track.id, track.position(), track.velocity());
            let seen = fixed_from_lidar
                .inverse_transform_point(&at.coords.push(fixed_from_lidar.translation.z).into());
            let values =
                [at.x, at.y, velocity.x, velocity.y, seen.x, seen.y].map(|value| format!("{value:.3}"));
            let row = format!("{index},{stamp:.6},{id},{}", values.join(","));
            let [confirmed, stationary] = [track.confirmed, track.stationary].map(u8::from);
            let probability = probabilities.of(track);
            write_row(&mut self.full_table, format_args!("{row},{probability:.3},{confirmed},{stationary}"))?;
            if track.confirmed {
                self.track_count +=
                    usize::from(self.recent.extract_if(.., |(known, _)| *known == id).count() == 0);
                self.recent.push((id, index));
                write_row(&mut self.table, format_args!("{row}"))?;
            }
        }
        if let Some((_, grid)) = &mut self.map {
            let grid =
                grid.get_or_insert_with(|| LogOddsGrid::new(Lattice::around(rest.origin, 1.0, RESOLUTION)));
            ensure!(grid.grow_for(rest, &Pose::identity()), "the map would need more than {MAX_CELLS} cells");
            grid.integrate(rest, &Pose::identity());
        }
        if let Some(animation) =
            self.animation.as_mut().filter(|_| (stamp - self.drawn).abs() >= FRAME_PERIOD)
        {
            self.drawn = stamp;
            let returns: Vec<_> = rest
                .rays
                .iter()
                .filter(|ray| ray.end != RayEnd::Clear)
                .map(|ray| rest.origin + ray.reach)
                .collect();
            let lidar =
                (&sidestep_core::Footprint::Disc(0.15), sidestep_perception::flatten(fixed_from_lidar));
            animation.centre_on(rest.origin);
            animation.add(&Scene {
                grid: Some(&with_marks(
                    &Grid::filled(Lattice::around(rest.origin, VIEW, RESOLUTION), Occupancy::Free),
                    marks,
                )),
                returns: &returns,
                tracks: Some(tracks),
                robot: Some(lidar),
                ..Scene::default()
            });
        }
        Ok(())
    }

    /// Returns the number of confirmed tracks.
    pub fn finish(mut self, marks: &Marks) -> Result<usize> {
        write_row(&mut self.marks, format_args!("x,y,z"))?;
        for at in &marks.still {
            write_row(&mut self.marks, format_args!("{:.3},{:.3},{:.3}", at.x, at.y, at.z))?;
        }
        self.marks.map(OutputFile::finish).transpose()?;
        self.table.map(OutputFile::finish).transpose()?;
        self.full_table.map(OutputFile::finish).transpose()?;
        self.animation.map(Animation::finish).transpose()?;
        if let Some((writer, Some(grid))) = self.map {
            writer.finish(&with_marks(&grid.occupancy(), marks))?;
        }
        Ok(self.track_count)
    }
}

fn with_marks(grid: &OccupancyGrid, marks: &Marks) -> OccupancyGrid {
    let mut marked = grid.clone();
    marked.occupy(marks.still.iter().map(|mark| mark.xy()));
    marked
}

fn write_row(table: &mut Option<OutputFile>, row: fmt::Arguments) -> Result<(), FileError> {
    let Some(table) = table else { return Ok(()) };
    writeln!(table, "{row}").map_err(|cause| FileError::new(table.path(), cause))
}
