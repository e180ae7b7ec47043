use sidestep_core::files::{FileError, OutputFile};
use sidestep_core::{Occupancy, OccupancyGrid};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Nothing is at its path until [`Self::finish`].
#[derive(Debug)]
pub struct MapWriter {
    path: PathBuf,
    description: OutputFile,
    image: OutputFile,
    image_name: String,
}

impl MapWriter {
    /// The image goes beside the YAML file.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let is_yaml = path.extension().is_some_and(|extension| extension == "yaml" || extension == "yml");
        if !is_yaml {
            return Err(FileError::new(path, "a map's name must end in .yaml"));
        }
        let image = Self::image_path(path);
        let image_name = image.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self {
            path: path.to_owned(),
            description: OutputFile::create(path)?,
            image: OutputFile::create(&image)?,
            image_name,
        })
    }

    /// Where the image of the map at `path` goes.
    #[doc(hidden)]
    pub fn image_path(path: &Path) -> PathBuf {
        path.with_extension("pgm")
    }

    /// Writes the part of the grid of which anything is known.
    pub fn finish(mut self, grid: &OccupancyGrid) -> Result<(), FileError> {
        self.write(grid).map_err(|cause| FileError::new(&self.path, cause))?;
        self.image.finish()?;
        self.description.finish()
    }

    fn write(&mut self, grid: &OccupancyGrid) -> io::Result<()> {
        let known = grid.cells().iter().enumerate().filter(|(_, cell)| **cell != Occupancy::Unknown);
        let corners = known.map(|(index, _)| grid.lattice().cell(index)).map(|cell| (cell, cell));
        let corners = corners.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1)));
        let lattice = corners.map_or(*grid.lattice(), |(first, last)| grid.lattice().window(first, last));
        let greys = grid.moved_to(lattice, Occupancy::Unknown).map(|cell| match cell {
            Occupancy::Occupied => 0_u8,
            Occupancy::Unknown => 205,
            Occupancy::Free => 254,
        });
        writeln!(self.image, "P5\n{} {}\n255", lattice.width, lattice.height)?;
        greys.cells().chunks(lattice.width).rev().try_for_each(|row| self.image.write_all(row))?;

        // A JSON string is a YAML string, whatever it holds. With the usual free_thresh of 0.25, the
        // grey of unknown cells would load as free.
        let (image, at, yaw) = (
            serde_json::to_string(&self.image_name)?,
            lattice.origin.translation,
            lattice.origin.rotation.angle(),
        );
        writeln!(self.description, "image: {image}\nmode: trinary\nresolution: {}", lattice.resolution)?;
        writeln!(self.description, "origin: [{:.4}, {:.4}, {yaw:.6}]", at.x, at.y)?;
        writeln!(self.description, "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196")
    }
}
