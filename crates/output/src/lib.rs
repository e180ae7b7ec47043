//! Results on standard output, for people or for programs. Only the `sidestep` command may use this.
#![doc(hidden)]

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::Value;
use std::fmt::Display;
use std::io::{self, Write};

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    /// Prints objects: a line of JSON each, or a table for each run of them that has the same keys.
    pub fn rows(self, rows: &[Value]) -> io::Result<()> {
        let tables =
            || rows.chunk_by(|a, b| keys(a) == keys(b)).map(table).collect::<Vec<_>>().join(&String::new());
        let lines = if self.json { rows.iter().map(Value::to_string).collect() } else { tables() };
        lines.iter().try_for_each(|line| print(&format!("{line}\n")))
    }
}

/// On standard output. A reader that has left, such as `head`, is no error.
pub fn print(text: &str) -> io::Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// A line on standard error. Unlike `eprintln!`, it does not panic if that is closed or full.
pub fn tell(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// As [`tell`], for something that the user may not have meant.
pub fn warn(warning: impl Display) {
    tell(format_args!("warning: {warning}"));
}

/// On standard error, and only if that is a terminal.
pub fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent}% {eta}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// To four decimals, which is past what any figure here means.
pub fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

fn keys(row: &Value) -> Vec<String> {
    row.as_object().into_iter().flat_map(|row| row.keys().cloned()).collect()
}

fn table(rows: &[Value]) -> Vec<String> {
    let keys = rows.first().map(keys).unwrap_or_default();
    let text = |value: &Value| match value {
        Value::String(text) => text.clone(),
        Value::Null => "-".to_owned(),
        other => other.to_string(),
    };
    let body = rows.iter().map(|row| keys.iter().map(|key| text(&row[key])).collect());
    let cells: Vec<Vec<String>> = std::iter::once(keys.clone()).chain(body).collect();
    let width = |column: usize| cells.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column))).collect::<Vec<_>>()
    };
    cells.iter().map(|row| line(row).join("  ").trim_end().to_owned()).collect()
}
