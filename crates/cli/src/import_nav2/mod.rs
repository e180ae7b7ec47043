mod layers;
mod limits;
mod source;
mod translate;

use crate::parameter_file;
use anyhow::{Context, Result};
use serde_json::{Value, json};
use sidestep_core::Config;
use sidestep_core::files::{OutputFile, check_outputs};
use sidestep_core::params::ParameterFile;
use sidestep_output::{Output, print, tell};
use source::Source;
use std::io::Write;
use std::path::PathBuf;

/// Write Sidestep's parameter file from Nav2's, and say what to check.
#[derive(clap::Args)]
pub struct Arguments {
    /// A Nav2 parameter file.
    #[arg(value_name = "nav2_params.yaml")]
    file: PathBuf,
    /// Where to write it [default: standard output].
    #[arg(long, value_name = "FILE.yaml")]
    out: Option<PathBuf>,
    /// Also list every parameter that was left out.
    #[arg(long)]
    all: bool,
}

pub fn run(Arguments { file, out, all }: &Arguments, output: Output) -> Result<()> {
    out.iter().try_for_each(|out| check_outputs(&[("--out", out)], &[file]))?;
    let mut source = Source::new(&ParameterFile::read(file)?);
    let values = translate::translate(&mut source).with_context(|| file.display().to_string())?;
    Config::for_node("", &values)
        .with_context(|| format!("{} gives values that Sidestep cannot use", file.display()))?;

    let as_floats = values
        .iter()
        .map(|(key, value)| (key.clone(), value.as_f64().map_or_else(|| value.clone(), Value::from)));
    let (text, (checks, left_out)) =
        (parameter_file::to_yaml([("/**", &as_floats.collect())]), source.notes());
    if let Some(out) = out {
        let mut file = OutputFile::create(out)?;
        file.write_all(text.as_bytes())?;
        file.finish()?;
    }
    if output.json {
        return Ok(output.rows(&[json!({"parameters": values, "notes": ([checks, left_out].concat())})])?);
    }
    if out.is_none() {
        print(&text)?;
    }
    checks.iter().for_each(tell);
    if *all {
        left_out.iter().for_each(tell);
    } else if !left_out.is_empty() {
        tell("--all lists the parameters that were left out");
    }
    Ok(())
}
