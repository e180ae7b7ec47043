//! A drive as a table: docs/formats.md describes the columns.

use crate::World;
use sidestep_core::files::{FileError, OutputFile};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const HEADER: &str = "t,x,y,yaw,vx,vy,turn_rate,command_vx,command_vy,command_turn_rate,gap";

/// A CSV file with a row for each step of the world.
pub struct Trace {
    path: PathBuf,
    /// The first error stays here until [`Self::finish`].
    file: io::Result<OutputFile>,
}

impl Trace {
    /// Nothing is at `path` until [`Self::finish`].
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let mut trace =
            Self { path: path.to_owned(), file: Ok(OutputFile::create_as(path, "a trace", "csv")?) };
        trace.write_line(HEADER);
        Ok(trace)
    }

    /// `time` is in seconds since the goal was given.
    pub fn add(&mut self, time: f64, world: &World) {
        let (pose, velocity) = world.truth();
        let (command, gap) = (world.last_command(), world.gap_to_people());
        let values = [
            [pose.translation.x, pose.translation.y, pose.rotation.angle()],
            [velocity.linear.x, velocity.linear.y, velocity.angular],
            [command.linear.x, command.linear.y, command.angular],
        ];
        let values: Vec<_> = values.as_flattened().iter().map(|value| format!("{value:.4}")).collect();
        let gap = if gap.is_finite() { format!("{gap:.4}") } else { String::new() };
        self.write_line(&format!("{time:.2},{},{gap}", values.join(",")));
    }

    /// Puts the file in place.
    pub fn finish(self) -> Result<(), FileError> {
        self.file.map_err(|cause| FileError::new(&self.path, cause))?.finish()
    }

    fn write_line(&mut self, line: &str) {
        if let Ok(Err(cause)) = self.file.as_mut().map(|file| writeln!(file, "{line}")) {
            self.file = Err(cause);
        }
    }
}
