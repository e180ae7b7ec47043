//! Serves, changes and saves maps, as Nav2's map server and map saver do.

use crate::convert;
use crate::node::{Node, Qos, Requests};
use anyhow::{Context, Result, bail};
use r2r::Publisher;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::nav2_msgs::srv::{LoadMap, SaveMap};
use sidestep_core::files::{FileError, check_outputs};
use sidestep_perception::{Map, MapWriter};
use sidestep_stack::stages::mapper::Stage;
use std::path::{Path, PathBuf};

pub struct MapFiles {
    served: Option<Served>,
    savings: Requests<SaveMap::Service>,
    /// The same under the name that Nav2's clients call.
    savings_as_nav2: Option<Requests<SaveMap::Service>>,
}

/// The mapper gets the map back on `map`, as it would from any other server.
struct Served {
    path: PathBuf,
    out: Publisher<OccupancyGrid>,
    loadings: Requests<LoadMap::Service>,
}

impl MapFiles {
    /// Fails if `map_file` cannot be read.
    pub fn new(node: &mut Node) -> Result<Self> {
        let mut served = None;
        if let Some(path) = node.config.map_file.clone() {
            let (map, out) = (read(node, &path)?, node.advertise("map", Qos::Latched)?);
            out.publish(&map)?;
            served = Some(Served { path, out, loadings: node.serve("map_server/load_map")? });
        }
        let savings_as_nav2 =
            (!node.config.under_nav2).then(|| node.serve("map_saver/save_map")).transpose()?;
        Ok(Self { served, savings: node.serve("mapper/save_map")?, savings_as_nav2 })
    }

    pub fn answer(&mut self, node: &Node, stage: &Stage) -> Result<()> {
        if let Some(served) = &mut self.served {
            served.answer(node)?;
        }
        // Nav2's SLAM launch file starts a map saver, and then that one answers.
        let is_ours = |_: &_| node.publishers_of("map_saver/transition_event").is_empty();
        let as_nav2 = self.savings_as_nav2.as_mut().and_then(Requests::take).filter(is_ours);
        for request in self.savings.take().into_iter().chain(as_nav2) {
            if !["", "pgm"].contains(&request.message.image_format.as_str()) {
                node.warn_now("image_format is ignored: maps are saved as PGM");
            }
            let saved = self.save(&request.message, stage);
            match &saved {
                Ok(path) => node.info(format_args!("saved the map as {}", path.display())),
                Err(cause) => node.error(format_args!("cannot save the map: {cause:#}")),
            }
            request.respond(SaveMap::Response { result: saved.is_ok() })?;
        }
        Ok(())
    }

    fn save(&self, request: &SaveMap::Request, stage: &Stage) -> Result<PathBuf> {
        let grid = match request.map_topic.rsplit('/').next().unwrap_or_default() {
            "" | "map" => stage.map().cloned().or_else(|| stage.live_map()),
            "grid" | "costmap" => stage.live_map(),
            _ => bail!("map_topic is `{}`, but must be `map`, or `grid` for the live map", request.map_topic),
        };
        let grid = grid.context("there is none yet; do scans arrive?")?;
        let name = path_of(&request.map_url).trim_end_matches(".yaml");
        if name.is_empty() {
            bail!("map_url is empty");
        }
        let path = PathBuf::from(format!("{name}.yaml"));
        let inputs = self.served.as_ref().map(|served| Map::files(&served.path)).unwrap_or_default();
        check_outputs(&[("map_url", &path), ("its image", &MapWriter::image_path(&path))], &inputs)?;
        MapWriter::create(&path)?.finish(&grid)?;
        Ok(path)
    }
}

impl Served {
    /// A map that cannot be read leaves the old one in force.
    fn answer(&mut self, node: &Node) -> Result<()> {
        use LoadMap::Response;
        let Some(request) = self.loadings.take() else { return Ok(()) };
        let path = PathBuf::from(path_of(&request.message.map_url));
        let response = match read(node, &path) {
            Ok(map) => {
                self.out.publish(&map)?;
                node.info(format_args!("serving the map {}", path.display()));
                self.path = path;
                Response { map, result: Response::RESULT_SUCCESS as u8 }
            }
            Err(cause) => {
                node.error(format_args!("cannot load the map: {cause}"));
                let result = match &Map::files(&path)[..] {
                    [description] if !description.exists() => Response::RESULT_MAP_DOES_NOT_EXIST as u8,
                    [_] => Response::RESULT_INVALID_MAP_METADATA as u8,
                    _ => Response::RESULT_INVALID_MAP_DATA as u8,
                };
                Response { map: OccupancyGrid::default(), result }
            }
        };
        Ok(request.respond(response)?)
    }
}

fn path_of(url: &str) -> &str {
    url.strip_prefix("file://").unwrap_or(url)
}

fn read(node: &Node, path: &Path) -> Result<OccupancyGrid, FileError> {
    let map = Map::read(path)?;
    map.warnings.iter().for_each(|warning| node.warn_now(warning));
    Ok(convert::values_to(convert::header(0.0, &node.config.frames.map), map.values))
}
