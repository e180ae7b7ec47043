//! What all nodes share: start-up, the wait for messages, and quiet logging.

use crate::convert;
use crate::mailbox::{MOST_WAITING, Mailbox};
use crate::parameters::{self, Parameters};
use crate::pulse::{self, Pulse};
use crate::teardown::TimedDrop;
use crate::tf_tap::TfTap;
use anyhow::{Context, Result, anyhow};
use futures::executor::LocalPool;
use futures::task::SpawnExt;
use futures::{FutureExt, Stream, StreamExt};
use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::qos::{DurabilityPolicy, ReliabilityPolicy};
use r2r::rosgraph_msgs::msg::Clock;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::{Publisher, QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};
use sidestep_core::Config;
use sidestep_stack::Status;
use sidestep_stack::stages::trouble::{PULSING, Trouble};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant, SystemTime};

/// The same warning is repeated no sooner.
const WARNING_PERIOD: Duration = Duration::from_secs(10);

/// After so many different ones, ignored fields get no more warnings, which bounds their memory.
const MAX_UNHEEDED: usize = 100;

/// A node with nothing to do looks up this often.
pub const LONGEST_WAIT: Duration = Duration::from_millis(400);

/// Gives DDS the time to deliver a node's last words.
const LINGER: Duration = Duration::from_millis(50);

/// Set by a signal, or by the end of another node in this process.
pub static ENDING: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// rcl cannot create two nodes at once.
static STARTING: Mutex<()> = Mutex::new(());

/// How a topic's messages are delivered.
#[derive(Clone, Copy)]
pub enum Qos {
    /// Best effort, so that it matches any publisher.
    Sensor,
    /// As above; only the newest message counts.
    Reading,
    /// Reliable; only the newest message counts.
    Newest,
    /// Reliable; the newest message also reaches those who come late.
    Latched,
    /// Reliable, for publishing many messages a second. Fast DDS asks for an acknowledgement whenever a publisher's
    /// queue is full, which wakes three threads, so this queue is long. Readers choose their own depth.
    Stream,
    /// Reliable; the newest of each lidar count.
    Few,
    /// Reliable; every message counts, as on `/tf`.
    Queue,
    /// As above, and they reach those who come late, as on `/tf_static`.
    LatchedQueue,
}

impl Qos {
    fn profile(self) -> QosProfile {
        let reliable = QosProfile::default().reliable();
        match self {
            Self::Sensor => QosProfile::sensor_data(),
            Self::Reading => QosProfile::sensor_data().keep_last(1),
            Self::Newest => reliable.keep_last(1),
            Self::Latched => reliable.keep_last(1).transient_local(),
            Self::Stream => reliable.keep_last(64),
            Self::Few => reliable.keep_last(4),
            Self::Queue => reliable.keep_last(MOST_WAITING),
            Self::LatchedQueue => reliable.keep_last(100).transient_local(),
        }
    }
}

/// A subscription. Empty it after every [`Node::spin`]: r2r drops the newest message when it is full.
pub struct Inbox<T>(Box<dyn Stream<Item = T> + Unpin>);

impl<T: 'static> Inbox<T> {
    /// One to which nothing ever comes.
    pub fn empty() -> Self {
        Self(Box::new(futures::stream::pending()))
    }

    pub fn map<U>(self, convert: impl FnMut(T) -> U + 'static) -> Inbox<U> {
        Inbox(Box::new(self.0.map(convert)))
    }
}

impl<T> Inbox<T> {
    pub fn take(&mut self) -> Option<T> {
        self.0.next().now_or_never().flatten()
    }

    /// All that has come, oldest first.
    pub fn drain(&mut self) -> impl Iterator<Item = T> {
        std::iter::from_fn(|| self.take())
    }

    /// Drops the others.
    pub fn newest(&mut self) -> Option<T> {
        self.drain().last()
    }
}

/// A service. Each request must be answered.
pub type Requests<T> = Inbox<ServiceRequest<T>>;

/// Someone who publishes a topic.
pub struct Peer {
    pub node: String,
    /// Such as `nav_msgs/msg/Odometry`.
    pub kind: String,
    pub is_reliable: bool,
    pub is_latched: bool,
}

pub struct Node {
    pub config: Config,
    /// Before `ros`, so that it is dropped first.
    pulse: Option<Pulse>,
    ros: TimedDrop,
    mailbox: Mailbox,
    /// `/clock` and its last time, if the node follows a simulation's.
    clock: Option<(Inbox<Clock>, f64)>,
    services: LocalPool,
    parameters: Parameters,
    /// When each kind of warning was last logged. A kind is the calling line, and for a stage's warnings their first words.
    warned: HashMap<(&'static Location<'static>, String), Instant>,
    /// The warnings that are given only once.
    unheeded: HashSet<String>,
    began: Instant,
}

impl Node {
    /// Fails if a parameter is bad. The node goes by the stamps of its messages, and has no clock.
    pub fn start(name: &str) -> Result<Self> {
        let _alone = STARTING.lock();
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, Arc::clone(&ENDING))?;
        }
        let context = context()?;
        let mut ros = TimedDrop::new(r2r::Node::create(context.clone(), name, "")?);
        let (config, parameters, parameter_services) = parameters::declare(&mut ros, name)?;
        ros.get_time_source().disable_sim_time();
        let (mailbox, services) = (Mailbox::new(context, name)?, LocalPool::new());
        services.spawner().spawn(parameter_services)?;
        let beats = PULSING
            .contains(&name)
            .then(|| ros.create_publisher(pulse::TOPIC, Qos::Sensor.profile()))
            .transpose()?;
        let pulse = beats.map(|out| Pulse::start(name, out)).transpose()?;
        Ok(Self {
            config,
            pulse,
            ros,
            mailbox,
            clock: None,
            services,
            parameters,
            warned: HashMap::new(),
            unheeded: HashSet::new(),
            began: Instant::now(),
        })
    }

    /// For a node that must notice when messages cease.
    pub fn start_with_clock(name: &str) -> Result<Self> {
        let mut node = Self::start(name)?;
        if node.config.use_sim_time {
            node.clock = Some((node.subscribe_quietly("/clock", Qos::Reading)?, 0.0));
        }
        Ok(node)
    }

    pub fn subscribe<T: WrappedTypesupport + 'static>(&mut self, topic: &str, qos: Qos) -> Result<Inbox<T>> {
        let stream = self
            .ros
            .subscribe(topic, qos.profile())
            .with_context(|| format!("cannot subscribe to {topic}"))?;
        Ok(Inbox(Box::new(stream)))
    }

    /// Its messages do not end a spin, so after one the inbox may hold many.
    pub fn subscribe_quietly<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: Qos,
    ) -> Result<Inbox<T>> {
        let stream = self.mailbox.subscribe(topic, qos.profile());
        Ok(Inbox(Box::new(stream.with_context(|| format!("cannot subscribe to {topic}"))?)))
    }

    /// A quiet subscription to `/tf`, which the nodes of one process share.
    pub fn subscribe_to_tf(&mut self) -> Result<TfTap> {
        let _alone = STARTING.lock();
        TfTap::open(context()?, &self.ros.name()?, Qos::Queue.profile()).context("cannot subscribe to /tf")
    }

    /// For a Twist, or a TwistStamped if that is what `cmd_vel` is.
    pub fn subscribe_to_twists(&mut self, topic: &str, qos: Qos) -> Result<Inbox<Twist>> {
        match self.config.stamped_commands {
            true => Ok(self.subscribe::<TwistStamped>(topic, qos)?.map(|stamped| stamped.twist)),
            false => self.subscribe(topic, qos),
        }
    }

    /// One for each lidar.
    pub fn subscribe_to_scans(&mut self) -> Result<Vec<Inbox<LaserScan>>> {
        self.config.topics.scans.clone().iter().map(|topic| self.subscribe(topic, Qos::Sensor)).collect()
    }

    pub fn advertise<T: WrappedTypesupport>(&mut self, topic: &str, qos: Qos) -> Result<Publisher<T>> {
        self.ros.create_publisher(topic, qos.profile()).with_context(|| format!("cannot publish {topic}"))
    }

    pub fn serve<T: WrappedServiceTypeSupport + 'static>(&mut self, name: &str) -> Result<Requests<T>> {
        self.serve_with(name, QosProfile::services_default())
    }

    /// With a long queue, for requests that may come in bursts, as an action's do.
    pub fn serve_bursts<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
    ) -> Result<Requests<T>> {
        self.serve_with(name, QosProfile::services_default().keep_last(MOST_WAITING))
    }

    fn serve_with<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
        qos: QosProfile,
    ) -> Result<Requests<T>> {
        let stream = self.ros.create_service(name, qos).with_context(|| format!("cannot serve {name}"))?;
        Ok(Inbox(Box::new(stream)))
    }

    /// True once after a parameter was set; [`Self::config`] then has the new value.
    pub fn take_change(&mut self) -> bool {
        self.parameters.take_change().map(|config| self.config = config).is_some()
    }

    /// Call before the node ends, if its last messages matter.
    pub fn linger(&self) {
        std::thread::sleep(LINGER);
    }

    /// Waits for a message on any topic but the quiet ones, for at most `timeout`. False once a signal asks to end.
    pub fn spin_for(&mut self, timeout: Duration) -> bool {
        self.pulse.iter().for_each(Pulse::waits);
        self.ros.spin_once(timeout);
        self.mailbox.collect();
        if let Some((inbox, now)) = &mut self.clock {
            *now = inbox.newest().map_or(*now, |message| convert::seconds(&message.clock));
        }
        self.services.run_until_stalled();
        self.pulse.iter().for_each(Pulse::spun);
        !ENDING.load(Ordering::Relaxed)
    }

    /// Takes what has come on the topics that are not quiet, in the middle of long work.
    pub fn look_up(&mut self) {
        self.ros.spin_once(Duration::ZERO);
    }

    pub fn spin(&mut self) -> bool {
        self.spin_for(LONGEST_WAIT)
    }

    /// ROS time, for a node started with a clock. A simulation's is as of the last spin.
    pub fn now(&self) -> Result<f64> {
        match &self.clock {
            Some((_, now)) => Ok(*now),
            None => Ok(SystemTime::UNIX_EPOCH.elapsed()?.as_secs_f64()),
        }
    }

    /// Seconds since the node started, on a clock that never jumps or stands.
    pub fn steady(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// The parameters that another node of this robot gets from the same command line.
    pub fn config_of(&self, other: &str) -> Result<Config> {
        self.parameters.config_of(other)
    }

    /// For the guard to tell the user; each is `None` when it is over.
    pub fn tell(&self, trouble: Option<Trouble>, status: Option<Status>) {
        if let Some(pulse) = &self.pulse {
            pulse.tell(trouble, status);
        }
    }

    /// This knows nothing of remappings.
    pub fn publishers_of(&self, topic: &str) -> Vec<Peer> {
        let found = self.ros.get_publishers_info_by_topic(&self.absolute(topic), false).unwrap_or_default();
        let peers = found.into_iter().map(|info| Peer {
            is_reliable: info.qos_profile.reliability != ReliabilityPolicy::BestEffort,
            is_latched: info.qos_profile.durability == DurabilityPolicy::TransientLocal,
            node: info.node_name,
            kind: info.topic_type,
        });
        peers.collect()
    }

    fn absolute(&self, topic: &str) -> String {
        let namespace = self.ros.namespace().unwrap_or_default();
        if topic.starts_with('/') {
            topic.to_owned()
        } else {
            format!("{}/{topic}", namespace.trim_end_matches('/'))
        }
    }

    pub fn full_name(&self) -> Result<String> {
        Ok(self.ros.fully_qualified_name()?)
    }

    pub fn info(&self, message: impl Display) {
        r2r::log_info!(self.ros.logger(), "{message}");
    }

    pub fn error(&self, message: impl Display) {
        r2r::log_error!(self.ros.logger(), "{message}");
    }

    /// Logs a warning, unless the calling line has done so lately.
    #[track_caller]
    pub fn warn(&mut self, message: impl Display) {
        self.warn_of_kind(String::new(), message);
    }

    /// Logs each of a stage's warnings, unless one that begins with the same words was logged lately.
    #[track_caller]
    pub fn warn_of_all(&mut self, warnings: impl IntoIterator<Item = impl AsRef<str>>) {
        for warning in warnings {
            let opening = warning.as_ref().split(' ').take(2).collect();
            self.warn_of_kind(opening, warning.as_ref());
        }
    }

    #[track_caller]
    fn warn_of_kind(&mut self, opening: String, message: impl Display) {
        let kind = (Location::caller(), opening);
        if self.warned.get(&kind).is_none_or(|last| last.elapsed() > WARNING_PERIOD) {
            self.warned.insert(kind, Instant::now());
            self.warn_now(message);
        }
    }

    pub fn warn_now(&self, message: impl Display) {
        r2r::log_warn!(self.ros.logger(), "{message}");
    }

    /// For the fields of a request that are set, but choose something that only Nav2 has. A behaviour tree sets
    /// them each second, so each value gets one warning.
    pub fn warn_of_unheeded(&mut self, action: &str, fields: &[(&str, &str)]) {
        for (field, value) in fields.iter().filter(|(_, value)| !value.is_empty()) {
            let warning = format!("{action}: ignoring {field} {value:?}, since Sidestep has no such choice");
            if self.unheeded.len() < MAX_UNHEEDED && self.unheeded.insert(warning.clone()) {
                self.warn_now(warning);
            }
        }
    }

    /// The value of a result, or a warning.
    #[track_caller]
    pub fn or_warn<T>(&mut self, result: Result<T, impl Display>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(cause) => {
                self.warn(format_args!("{cause:#}"));
                None
            }
        }
    }
}

/// Whether building a message for this topic is worth the work.
pub fn is_watched<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>) -> bool {
    publisher.get_inter_process_subscription_count().is_ok_and(|count| count > 0)
}

/// r2r panics when rcl cannot parse the arguments or a parameter file; that becomes an error here.
fn context() -> Result<r2r::Context> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(hook);
    let cause = |panic: Box<dyn std::any::Any + Send>| {
        panic.downcast::<String>().map_or_else(|_| String::new(), |text| *text)
    };
    let hint = || parameters::quoting_hint().map(|hint| format!("; {hint}")).unwrap_or_default();
    Ok(context.map_err(|panic| anyhow!("ROS refuses the arguments: {}{}", cause(panic), hint()))??)
}
