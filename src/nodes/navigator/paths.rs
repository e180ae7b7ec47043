//! The servers of the actions that give a path and move nothing. Each searches on a thread of its own, so the node
//! keeps answering.

use super::manager::Lifecycle;
use super::maps::MapInboxes;
use crate::action::{ActionServer, Ending};
use crate::convert;
use crate::nav2::Server;
use crate::nav2::paths::PathAction;
use crate::node::{Node, Qos};
use anyhow::Result;
use r2r::Publisher;
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose, SmoothPath};
use sidestep_core::{Config, Frame, Pose};
use sidestep_perception::FrameTree;
use sidestep_planning::Failure;
use sidestep_stack::stages::path_query::{Query, Refusal, Search};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Instant;

pub trait PathPort {
    /// Then [`Self::update`] should be called often, since the end of a search wakes nobody.
    fn is_busy(&self) -> bool;
    fn update(
        &mut self,
        node: &mut Node,
        maps: &mut MapInboxes,
        tree: &FrameTree,
        lifecycle: &Lifecycle,
        now: f64,
    ) -> Result<()>;
    fn abandon(&mut self, ending: Ending) -> Result<()>;
}

pub fn open_all(node: &mut Node) -> Result<[Box<dyn PathPort>; 3]> {
    Ok([
        Box::new(PathServer::<ComputePathToPose::Action>::new(node)?),
        Box::new(PathServer::<ComputePathThroughPoses::Action>::new(node)?),
        Box::new(PathServer::<SmoothPath::Action>::new(node)?),
    ])
}

type Answer = Result<(Frame, Vec<Pose>), Refusal>;

struct Running {
    thread: JoinHandle<Answer>,
    leads_from_robot_to_goal: bool,
    /// Nobody waits for it any more, and it ends after the leg that it is on.
    is_abandoned: Arc<AtomicBool>,
}

struct PathServer<A: PathAction> {
    server: ActionServer<A>,
    /// `None` while `plan` is the global planner's.
    path_out: Option<Publisher<Path>>,
    /// The global planner's parameters, so that a path is what that node would plan.
    planner: Config,
    /// Until its search begins.
    query: Option<Result<Query, Failure>>,
    asked: Instant,
    search: Option<Running>,
    /// Of the last answer. A behaviour tree asks again and again, and the log gets each cause once.
    last_refusal: Option<Refusal>,
}

impl<A: PathAction> PathPort for PathServer<A> {
    fn is_busy(&self) -> bool {
        self.query.is_some() || self.search.is_some()
    }

    fn update(
        &mut self,
        node: &mut Node,
        maps: &mut MapInboxes,
        tree: &FrameTree,
        lifecycle: &Lifecycle,
        now: f64,
    ) -> Result<()> {
        let goal = self.server.take_goal(node, lifecycle.refusal_of(A::SERVER).as_deref(), now)?;
        let goals_are_coming = goal.is_some();
        if let Some((id, goal)) = goal {
            self.abandon(Ending::Aborted)?;
            node.warn_of_unheeded(A::NAME, &[A::plugin(&goal)]);
            (self.query, self.asked) = (Some(A::query(&goal)), Instant::now());
            self.server.begin(id, now)?;
            maps.open(node)?;
        }
        if self.server.is_cancelled(goals_are_coming)? {
            self.abandon(Ending::Cancelled)?;
        }
        let answer = match self.search.take_if(|search| search.thread.is_finished()) {
            Some(search) if search.is_abandoned.load(Ordering::Relaxed) => None,
            Some(search) => {
                let answer = search.thread.join().unwrap_or(Err(Refusal::Crashed));
                if search.leads_from_robot_to_goal {
                    maps.newest.last_path =
                        answer.as_ref().ok().map(|(frame, path)| (*frame, path[..].into()));
                }
                Some(answer)
            }
            None if self.search.is_none() => self.begin_search(node, maps, tree).err().map(Err),
            None => None,
        };
        answer.map_or(Ok(()), |answer| self.answer(node, answer, now))
    }

    fn abandon(&mut self, ending: Ending) -> Result<()> {
        self.query = None;
        self.search.iter().for_each(|search| search.is_abandoned.store(true, Ordering::Relaxed));
        self.server.finish(ending, A::Result::default())
    }
}

impl<A: PathAction> PathServer<A> {
    fn new(node: &mut Node) -> Result<Self> {
        let shows_paths = node.config.under_nav2 || A::SERVER != Server::Planner;
        Ok(Self {
            server: ActionServer::new(node, A::NAME)?,
            path_out: shows_paths.then(|| node.advertise(A::TOPIC, Qos::Newest)).transpose()?,
            planner: node.config_of("global_planner")?,
            query: None,
            asked: Instant::now(),
            search: None,
            last_refusal: None,
        })
    }

    /// Does nothing while tf, the grid or the map may still come.
    fn begin_search(&mut self, node: &Node, maps: &MapInboxes, tree: &FrameTree) -> Result<(), Refusal> {
        let waited = self.asked.elapsed().as_secs_f64();
        let Some(query) = self.query.as_ref().filter(|_| !maps.are_coming(node, waited)) else {
            return Ok(());
        };
        let query = query.as_ref().map_err(|failure| Refusal::Pose(failure.clone()))?;
        let search = match Search::new(query, &self.planner, node.config.goal, &maps.newest, tree) {
            Err(refusal) if refusal.may_pass(waited) => return Ok(()),
            search => search?,
        };
        let (frame, leads_from_robot_to_goal) = (search.frame, search.leads_from_robot_to_goal());
        let is_abandoned = Arc::new(AtomicBool::new(false));
        let shared = Arc::clone(&is_abandoned);
        let thread = std::thread::spawn(move || Ok((frame, search.run(|| !shared.load(Ordering::Relaxed))?)));
        (self.query, self.search) = (None, Some(Running { thread, leads_from_robot_to_goal, is_abandoned }));
        Ok(())
    }

    fn answer(&mut self, node: &Node, answer: Answer, now: f64) -> Result<()> {
        let time = convert::duration(self.asked.elapsed().as_secs_f64());
        let last_refusal = std::mem::replace(&mut self.last_refusal, answer.as_ref().err().cloned());
        self.query = None;
        match answer {
            Ok((frame, poses)) => {
                let header = convert::header(now, convert::frame_name(&node.config.frames, frame));
                let path = convert::path_to(header, poses.into_iter());
                let shown = self.path_out.as_ref().map_or(Ok(()), |out| out.publish(&path));
                self.server.finish(Ending::Succeeded, A::result(path, time, 0, String::new()))?;
                Ok(shown?)
            }
            Err(refusal) => {
                if last_refusal != self.last_refusal {
                    node.error(format_args!("{} failed: {refusal}", A::NAME));
                }
                self.server.finish(
                    Ending::Aborted,
                    A::result(Path::default(), time, A::code(&refusal), refusal.to_string()),
                )
            }
        }
    }
}
