//! Nav2's two actions that only plan. Each searches on a thread of its own, so the node keeps answering.

use super::actions::{COMPUTE_PATH_THROUGH_POSES, COMPUTE_PATH_TO_POSE, planning_code};
use crate::action::{ActionServer, Ending};
use crate::convert;
use crate::map_inbox::MapInbox;
use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::WrappedActionTypeSupport;
use r2r::builtin_interfaces::msg::Duration;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg as nav;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose};
use sidestep_core::{Config, Frame, Pose};
use sidestep_perception::FrameTree;
use sidestep_planning::parts::Territory;
use sidestep_planning::{Failure, NoPath};
use sidestep_stack::stages::goal_frame::TF_PATIENCE;
use sidestep_stack::stages::path_query::{Maps, Query, Refusal, Search};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Instant;

/// Error codes, counted from an action's first.
const UNKNOWN: u16 = 0;
const TF_ERROR: u16 = ComputePathToPose::Result::TF_ERROR as u16 - COMPUTE_PATH_TO_POSE;
const NO_VIAPOINTS: u16 =
    ComputePathThroughPoses::Result::NO_VIAPOINTS_GIVEN as u16 - COMPUTE_PATH_THROUGH_POSES;

pub struct Question {
    start: Option<PoseStamped>,
    goals: Vec<PoseStamped>,
    planner_id: String,
}

impl Question {
    fn query(&self) -> Result<Query, Failure> {
        Ok(Query {
            start: self.start.as_ref().map(convert::stamped_pose_from).transpose()?,
            goals: self.goals.iter().map(convert::stamped_pose_from).collect::<Result<_, _>>()?,
        })
    }
}

pub trait PathAction: WrappedActionTypeSupport + 'static {
    const NAME: &str;
    const FIRST_CODE: u16;

    fn question(goal: Self::Goal) -> Question;
    fn result(path: nav::Path, planning_time: Duration, error_code: u16, error_msg: String) -> Self::Result;
}

impl PathAction for ComputePathToPose::Action {
    const NAME: &str = "compute_path_to_pose";
    const FIRST_CODE: u16 = COMPUTE_PATH_TO_POSE;

    fn question(goal: Self::Goal) -> Question {
        Question {
            start: goal.use_start.then_some(goal.start),
            goals: vec![goal.goal],
            planner_id: goal.planner_id,
        }
    }

    fn result(path: nav::Path, planning_time: Duration, error_code: u16, error_msg: String) -> Self::Result {
        ComputePathToPose::Result { path, planning_time, error_code, error_msg }
    }
}

impl PathAction for ComputePathThroughPoses::Action {
    const NAME: &str = "compute_path_through_poses";
    const FIRST_CODE: u16 = COMPUTE_PATH_THROUGH_POSES;

    fn question(goal: Self::Goal) -> Question {
        Question {
            start: goal.use_start.then_some(goal.start),
            goals: goal.goals,
            planner_id: goal.planner_id,
        }
    }

    fn result(path: nav::Path, planning_time: Duration, error_code: u16, error_msg: String) -> Self::Result {
        ComputePathThroughPoses::Result { path, planning_time, error_code, error_msg }
    }
}

/// The grid and the map. They are subscribed to at the first question, so they cost nothing
/// for users who ask none.
#[derive(Default)]
pub struct MapInboxes {
    inboxes: Option<(MapInbox, Inbox<nav::OccupancyGrid>)>,
    has_heard_map: bool,
    newest: Maps,
}

impl MapInboxes {
    fn open(&mut self, node: &mut Node) -> Result<()> {
        if self.inboxes.is_none() {
            self.inboxes = Some((MapInbox::listen(node)?, node.subscribe("grid", Qos::Latched)?));
        }
        Ok(())
    }

    pub fn listen(&mut self, node: &mut Node) {
        let Some((maps, grids)) = &mut self.inboxes else { return };
        if let Some(map) = maps.take(node) {
            self.newest.territory = Territory::new(&map, &node.config.robot.footprint).map(Arc::new);
            self.has_heard_map = true;
        }
        if let Some(message) = grids.take() {
            self.newest.global_grid = convert::framed_grid_from(&node.config.frames, message)
                .ok()
                .map(|(frame, grid)| (frame, Arc::new(grid)));
        }
    }
}

type Answer = Result<Vec<Pose>, (u16, String)>;

struct Running {
    thread: JoinHandle<Result<Vec<Pose>, NoPath>>,
    /// Nobody waits for it any more, and it ends after the leg that it is on.
    is_abandoned: Arc<AtomicBool>,
}

pub struct PathServer<A: PathAction> {
    server: ActionServer<A>,
    /// The global planner's parameters, so that a path is what that node would plan.
    planner: Config,
    /// Until its search begins.
    question: Option<Question>,
    asked: Instant,
    search: Option<Running>,
    frame: Frame,
}

impl<A: PathAction> PathServer<A> {
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            server: ActionServer::new(node, A::NAME)?,
            planner: node.config_of("global_planner")?,
            question: None,
            asked: Instant::now(),
            search: None,
            frame: Frame::Odom,
        })
    }

    /// Then [`Self::update`] should be called often, since the end of a search wakes nobody.
    pub fn is_busy(&self) -> bool {
        self.question.is_some() || self.search.is_some()
    }

    pub fn update(
        &mut self,
        node: &mut Node,
        maps: &mut MapInboxes,
        tree: &FrameTree,
        accepts: bool,
        now: f64,
    ) -> Result<()> {
        let goal = self.server.take_goal(accepts, now)?;
        let goals_are_coming = goal.is_some();
        if let Some((id, goal)) = goal {
            self.abandon(Ending::Aborted)?;
            let question = self.question.insert(A::question(goal));
            node.warn_of_unheeded(A::NAME, &[("planner_id", &question.planner_id)]);
            self.asked = Instant::now();
            self.server.begin(id, now)?;
            maps.open(node)?;
        }
        if self.server.is_cancelled(goals_are_coming)? {
            self.abandon(Ending::Cancelled)?;
        }
        let answer = match self.search.take_if(|search| search.thread.is_finished()) {
            Some(search) if search.is_abandoned.load(Ordering::Relaxed) => None,
            Some(search) => {
                Some(search.thread.join().map_or(Err((A::FIRST_CODE, "the search failed".into())), |found| {
                    found.map_err(|cause| failure::<A>(&cause.into()))
                }))
            }
            None if self.search.is_none() => self.begin_search(node, maps, tree).err().map(Err),
            None => None,
        };
        answer.map_or(Ok(()), |answer| self.answer(node, answer, now))
    }

    pub fn abandon(&mut self, ending: Ending) -> Result<()> {
        self.question = None;
        self.search.iter().for_each(|search| search.is_abandoned.store(true, Ordering::Relaxed));
        self.server.finish(ending, A::Result::default())
    }

    /// Does nothing while tf, the grid or the map may still come.
    fn begin_search(
        &mut self,
        node: &Node,
        maps: &MapInboxes,
        tree: &FrameTree,
    ) -> Result<(), (u16, String)> {
        let Some(question) = &self.question else { return Ok(()) };
        if !maps.has_heard_map
            && self.asked.elapsed().as_secs_f64() < TF_PATIENCE
            && node.publishers_of("map").iter().any(|it| it.is_latched)
        {
            return Ok(());
        }
        let query = question.query().map_err(Refusal::Pose);
        let search = match query
            .and_then(|query| Search::new(&query, &self.planner, node.config.goal, &maps.newest, tree))
        {
            Ok(search) => search,
            Err(refusal) if refusal.may_pass(self.asked.elapsed().as_secs_f64()) => return Ok(()),
            Err(refusal) => return Err(failure::<A>(&refusal)),
        };
        let (frame, is_abandoned) = (search.frame, Arc::new(AtomicBool::new(false)));
        let shared = Arc::clone(&is_abandoned);
        let thread = std::thread::spawn(move || search.run(|| !shared.load(Ordering::Relaxed)));
        (self.question, self.search, self.frame) = (None, Some(Running { thread, is_abandoned }), frame);
        Ok(())
    }

    fn answer(&mut self, node: &Node, answer: Answer, now: f64) -> Result<()> {
        let (header, time) = (
            convert::header(now, convert::frame_name(&node.config.frames, self.frame)),
            convert::duration(self.asked.elapsed().as_secs_f64()),
        );
        self.question = None;
        match answer {
            Ok(poses) => self.server.finish(
                Ending::Succeeded,
                A::result(convert::path_to(header, poses.into_iter()), time, 0, String::new()),
            ),
            Err((code, cause)) => {
                node.error(format_args!("{} failed: {cause}", A::NAME));
                self.server.finish(Ending::Aborted, A::result(nav::Path::default(), time, code, cause))
            }
        }
    }
}

/// Nav2's error code, and the cause in words.
fn failure<A: PathAction>(refusal: &Refusal) -> (u16, String) {
    let code = match refusal {
        Refusal::NoPath(cause) => planning_code(A::FIRST_CODE, *cause),
        Refusal::Pose(_) => A::FIRST_CODE + TF_ERROR,
        Refusal::GoalCount(0) => A::FIRST_CODE + NO_VIAPOINTS,
        Refusal::GoalCount(_) | Refusal::NoGrid => A::FIRST_CODE + UNKNOWN,
    };
    (code, refusal.to_string())
}
