//! The stack under test: all processes that a shell command starts.

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process_group};
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// After each signal the stack has this long to end, before it gets a harsher one.
const ENDING_TIME: Duration = Duration::from_secs(5);
const ENDING_POLL: Duration = Duration::from_millis(20);
/// So many bytes of its output are quoted if it ends by itself.
const LAST_WORDS: u64 = 1500;
/// The fields of /proc/PID/stat, counted from the one after the name.
const STATE: usize = 0;
const GROUP: usize = 2;
const USER_AND_SYSTEM_TIME: std::ops::Range<usize> = 11..13;

/// Its processes form a group, which ends when this is dropped.
pub struct Contestant {
    shell: Child,
    output: File,
}

impl Contestant {
    pub fn start(command: &str, log: Option<&Path>) -> Result<Self> {
        let open = |path: &Path| {
            File::options()
                .read(true)
                .append(true)
                .create(true)
                .open(path)
                .with_context(|| path.display().to_string())
        };
        let output = log.map_or_else(|| Ok(tempfile::tempfile()?), open)?;
        let mut shell = Command::new("sh");
        shell
            .args(["-c", command])
            .stdin(Stdio::null())
            .stdout(output.try_clone()?)
            .stderr(output.try_clone()?);
        Ok(Self { shell: shell.process_group(0).spawn().context("cannot start `sh`")?, output })
    }

    /// Fails if the command has ended.
    pub fn check(&mut self) -> Result<()> {
        let Some(status) = self.shell.try_wait()? else { return Ok(()) };
        let mut words = Vec::new();
        self.output.seek(SeekFrom::Start(self.output.metadata()?.len().saturating_sub(LAST_WORDS)))?;
        self.output.read_to_end(&mut words)?;
        bail!(
            "the command of --stack has ended with {status}\n{}",
            String::from_utf8_lossy(&words).trim_end()
        )
    }

    pub fn cpu_seconds(&self) -> f64 {
        let ticks = |(_, fields): (_, Vec<String>)| {
            fields
                .get(USER_AND_SYSTEM_TIME)?
                .iter()
                .map(|ticks| ticks.parse::<f64>().ok())
                .sum::<Option<f64>>()
        };
        self.processes().filter_map(ticks).sum::<f64>() / rustix::param::clock_ticks_per_second() as f64
    }

    /// The proportional set size.
    pub fn megabytes(&self) -> f64 {
        let kilobytes = |(folder, _): (PathBuf, _)| {
            let sizes = fs::read_to_string(folder.join("smaps_rollup")).ok()?;
            sizes.split_once("Pss:")?.1.split_whitespace().next()?.parse::<f64>().ok()
        };
        self.processes().filter_map(kilobytes).sum::<f64>() / 1024.0
    }

    /// Each living one's folder in /proc, and the fields of its `stat`.
    fn processes(&self) -> impl Iterator<Item = (PathBuf, Vec<String>)> {
        let group = self.shell.id().to_string();
        fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(move |entry| {
            let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
            let fields: Vec<_> = stat.rsplit_once(')')?.1.split_whitespace().map(str::to_owned).collect();
            (*fields.get(GROUP)? == group && fields[STATE] != "Z").then(|| (entry.path(), fields))
        })
    }
}

impl Drop for Contestant {
    fn drop(&mut self) {
        // A shell's background jobs ignore an interrupt, so each signal gets its turn.
        for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
            let sent = Instant::now();
            if self.processes().next().is_some() {
                kill_process_group(Pid::from_child(&self.shell), signal).ok();
            }
            while self.processes().next().is_some() && sent.elapsed() < ENDING_TIME {
                std::thread::sleep(ENDING_POLL);
            }
        }
        self.shell.wait().ok();
    }
}
