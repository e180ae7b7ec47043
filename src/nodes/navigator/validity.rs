//! Nav2's `is_path_valid`.

use super::maps::MapInboxes;
use crate::nav2::{layouts, paths, tasks};
use crate::node::{Node, Requests};
use anyhow::Result;
use r2r::ServiceRequest;
use r2r::nav2_msgs::srv::IsPathValid::Service;
use sidestep_perception::FrameTree;
use sidestep_stack::stages::path_query::Refusal;
use std::time::Instant;

pub struct ValidityService {
    requests: Requests<Service>,
    /// Those that wait for tf or the grid, each since it came.
    waiting: Vec<(ServiceRequest<Service>, Instant)>,
}

impl ValidityService {
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self { requests: node.serve("is_path_valid")?, waiting: Vec::new() })
    }

    /// A path that cannot be judged is not valid.
    pub fn answer(&mut self, node: &mut Node, maps: &mut MapInboxes, tree: &FrameTree) -> Result<()> {
        self.waiting.extend(self.requests.drain().map(|request| (request, Instant::now())));
        for (request, came) in std::mem::take(&mut self.waiting) {
            maps.open(node)?;
            node.warn_of_unheeded("is_path_valid", &layouts::validity_unheeded(&request.message));
            let path =
                paths::stamped_poses(&tasks::poses_along(&request.message.path)).map_err(Refusal::Pose);
            let options = layouts::validity_options(&request.message);
            match path.and_then(|path| maps.newest.invalid_poses(&path, options, &node.config, tree)) {
                Err(refusal) if refusal.may_pass(came.elapsed().as_secs_f64()) => {
                    self.waiting.push((request, came))
                }
                invalid => {
                    // A tree asks about its empty path before it has planned one.
                    if let Err(cause) = &invalid
                        && !request.message.path.poses.is_empty()
                    {
                        node.warn(format_args!("is_path_valid: {cause}"));
                    }
                    let indices = invalid.ok().map(|all| all.into_iter().map(|index| index as i32).collect());
                    node.or_warn(request.respond(layouts::validity_response(indices)));
                }
            }
        }
        Ok(())
    }
}
