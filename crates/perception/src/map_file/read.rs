use image::{DynamicImage, ImageDecoder, ImageReader, Limits};
use sidestep_core::files::{self, FileError};
use sidestep_core::params::{Value, Values, as_flag, as_number};
use sidestep_core::{Grid, Lattice, MAX_CELLS, Occupancy, OccupancyGrid, pose};
use std::error::Error;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// What map_saver writes for a cell never seen.
const UNKNOWN_GREY: u8 = 205;

/// A map file's content, by the rules of Nav2's map_server 1.3.13.
#[derive(Clone, Debug)]
pub struct Map {
    /// As in an OccupancyGrid message: 0 free to 100 occupied, -1 unknown.
    pub values: Grid<i8>,
    /// What its owner may not have meant.
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Trinary,
    Scale,
    Raw,
}

struct Description {
    image: PathBuf,
    resolution: f64,
    origin: [f64; 3],
    mode: Mode,
    negate: bool,
    free: f32,
    occupied: f32,
}

impl Map {
    /// Reads the YAML file and the image that it names.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let path = &with_home(path);
        if image::ImageFormat::from_path(path).is_ok() {
            return Err(FileError::new(path, "it is an image; give the map's YAML file"));
        }
        let description =
            Description::new(&files::read_yaml(path)?).map_err(|cause| FileError::new(path, cause))?;
        let mut warnings = Vec::new();
        let image_path = description.find_image(path, &mut warnings);
        let image = decode(&image_path)
            .map_err(|cause| FileError::new(path, format!("its image {}: {cause}", image_path.display())))?;

        let ([x, y, yaw], width, height) =
            (description.origin, image.width() as usize, image.height() as usize);
        let lattice = Lattice { origin: pose(x, y, yaw), resolution: description.resolution, width, height };
        let by_grey: [i8; 256] = std::array::from_fn(|grey| description.value(grey as u8));
        let (mut values, greys) = (Grid::filled(lattice, -1), greys(image, description.mode != Mode::Raw));
        for (row, greys) in values.cells_mut().chunks_mut(width).zip(greys.chunks(width).rev()) {
            for (value, grey) in row.iter_mut().zip(greys) {
                *value = grey.map_or(-1, |grey| by_grey[usize::from(grey)]);
            }
        }
        if description.mode == Mode::Trinary
            && by_grey[usize::from(UNKNOWN_GREY)] == 0
            && greys.contains(&Some(UNKNOWN_GREY))
        {
            warnings.push(format!(
                "{}: with free_thresh {}, the grey of unknown cells counts as free; 0.196 keeps them unknown",
                path.display(),
                description.free
            ));
        }
        Ok(Self { values, warnings })
    }

    /// The files that [`Self::read`] reads, as far as they can be told.
    #[doc(hidden)]
    pub fn files(path: &Path) -> Vec<PathBuf> {
        let path = with_home(path);
        // A pipe can be read only once.
        let keys = path.is_file().then(|| files::read_yaml(&path).ok()).flatten();
        let description = keys.and_then(|keys| Description::new(&keys).ok());
        let image = description.map(|description| description.find_image(&path, &mut Vec::new()));
        image.into_iter().chain([path]).collect()
    }

    /// As the planners see it.
    pub fn occupancy(&self) -> OccupancyGrid {
        self.values.map(Occupancy::of_value)
    }
}

/// Expands a leading `~`, since launch arguments do not pass through a shell.
fn with_home(path: &Path) -> PathBuf {
    let parts = path.strip_prefix("~").ok().zip(std::env::home_dir());
    parts.map_or_else(|| path.to_owned(), |(rest, home)| home.join(rest))
}

/// By its content, whatever its extension says.
fn decode(path: &Path) -> Result<DynamicImage, Box<dyn Error>> {
    let mut reader = ImageReader::open(path)?.with_guessed_format()?;
    reader.limits(Limits::default());
    let decoder = reader.into_decoder()?;
    let (width, height) = decoder.dimensions();
    if !(1..=MAX_CELLS as u64).contains(&(u64::from(width) * u64::from(height))) {
        return Err(format!("it has {width} x {height} pixels, but must have from 1 to {MAX_CELLS}").into());
    }
    Ok(DynamicImage::from_decoder(decoder)?)
}

/// Row by row from the top; `None` where a pixel is not opaque. Colours are weighed as in Rec. 601.
fn greys(image: DynamicImage, heeds_alpha: bool) -> Vec<Option<u8>> {
    if image.color().channel_count() == 1 {
        return image.into_luma8().iter().copied().map(Some).collect();
    }
    let grey = |&image::Rgba([red, green, blue, alpha]): &image::Rgba<u8>| {
        let luma = 299 * u32::from(red) + 587 * u32::from(green) + 114 * u32::from(blue);
        (alpha == u8::MAX || !heeds_alpha).then_some(((luma + 500) / 1000) as u8)
    };
    image.into_rgba8().pixels().map(grey).collect()
}

impl Description {
    fn new(keys: &Values) -> Result<Self, String> {
        let given = |key: &str| keys.get(key).ok_or_else(|| format!("{key} is missing, but a map needs it"));
        let number = |key: &str, value: &Value, range: RangeInclusive<f64>| {
            let complaint = || {
                format!("{key} is {value}, but must be a number from {} to {}", range.start(), range.end())
            };
            as_number(value).filter(|number| range.contains(number)).ok_or_else(complaint)
        };
        let ranged = |key, range| number(key, given(key)?, range);
        let image =
            given("image")?.as_str().filter(|name| !name.is_empty()).ok_or("image must name a file")?;
        let Some([x, y, yaw]) = given("origin")?.as_array().map(Vec::as_slice) else {
            return Err(format!("origin is {}, but must be [x, y, yaw]", given("origin")?));
        };
        let mode = match keys
            .get("mode")
            .map(|mode| mode.as_str().unwrap_or_default().trim().to_lowercase())
            .as_deref()
        {
            None | Some("trinary") => Mode::Trinary,
            Some("scale") => Mode::Scale,
            Some("raw") => Mode::Raw,
            Some(_) => {
                return Err(format!("mode is {}, but must be one of trinary, scale, raw", given("mode")?));
            }
        };
        let negate = given("negate")?;
        let negate = as_flag(negate)
            .map_or_else(|| number("negate", negate, 0.0..=1.0).map(|flag| flag != 0.0), Ok)?;
        Ok(Self {
            image: image.into(),
            resolution: ranged("resolution", Lattice::RESOLUTIONS)?,
            origin: [
                number("the x of origin", x, -1e8..=1e8)?,
                number("the y of origin", y, -1e8..=1e8)?,
                number("the yaw of origin", yaw, -7.0..=7.0)?,
            ],
            mode,
            negate,
            free: ranged("free_thresh", 0.0..=1.0)? as f32,
            occupied: ranged("occupied_thresh", 0.0..=1.0)? as f32,
        })
    }

    /// The image that the YAML file at `path` names, or else one of that name beside it.
    fn find_image(&self, path: &Path, warnings: &mut Vec<String>) -> PathBuf {
        let named = path.with_file_name("").join(&self.image);
        let name = self.image.to_string_lossy();
        let beside = path.with_file_name(name.rsplit(['/', '\\']).next().unwrap_or_default());
        if named.is_file() || !beside.is_file() {
            return named;
        }
        warnings.push(format!("{} does not exist, so {} is used", named.display(), beside.display()));
        beside
    }

    /// In single precision, as map_server does it, since greys fall exactly on thresholds.
    fn value(&self, grey: u8) -> i8 {
        let shade = f32::from(grey) / 255.0;
        let probability = if self.negate { shade } else { 1.0 - shade };
        match self.mode {
            Mode::Raw => i8::try_from(grey).ok().filter(|&value| value <= 100).unwrap_or(-1),
            _ if probability <= self.free => 0,
            _ if probability >= self.occupied => 100,
            Mode::Trinary => -1,
            Mode::Scale => ((probability - self.free) / (self.occupied - self.free) * 100.0).round() as i8,
        }
    }
}
