//! Checks a node's parameters and serves them to `ros2 param`.

use crate::nav2::layouts;
use anyhow::{Context, Result};
use indexmap::IndexMap;
use r2r::{Parameter, ParameterValue, RosParams};
use sidestep_core::params::{Declaration, Invalid, ParameterFile, Value, Values};
use sidestep_core::{Config, StackConfig};
use std::sync::{Arc, Mutex};

/// Returns the parameters, their later changes, and the future that answers the parameter services.
pub fn declare(
    node: &mut r2r::Node,
    role: &str,
) -> Result<(Config, Parameters, impl Future<Output = ()> + Send + use<>)> {
    // r2r's own reading of the command line knows only some of ROS's wildcards.
    let arguments = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    let (file, namespace) = (ParameterFile::from_ros_arguments(arguments)?, node.namespace()?);
    let mut values = file.values_of(&node.fully_qualified_name()?);
    if role == "simulator" {
        values = values.into_iter().chain(StackConfig::simulator_values(&file, &namespace)).collect();
    }
    values.entry("enable_stamped_cmd_vel".to_owned()).or_insert(layouts::STAMPS_COMMANDS.into());
    for warning in StackConfig::misplaced_keys(&file, role) {
        r2r::log_warn!(node.logger(), "{warning}");
    }
    let (config, declarations) = Config::for_node(role, &values).context("bad parameters")?;
    if role == "guard" && !values.contains_key("robot.radius") && !values.contains_key("robot.footprint") {
        r2r::log_warn!(
            node.logger(),
            "no parameter gives `{}` the robot's size, so it is taken for a disc of {} m radius; \
             if the file is Nav2's, convert it with `sidestep import-nav2`",
            node.fully_qualified_name()?,
            config.robot.footprint.outer_radius()
        );
    }
    let served = Served { role: role.to_owned(), first: config.clone(), values, declarations, change: None };
    let served = Arc::new(Mutex::new(served));
    let (services, _) = node.make_derived_parameter_handler(served.clone())?;
    Ok((config, Parameters { served, file, namespace }, services))
}

fn from_ros(value: &ParameterValue) -> Value {
    match value.clone() {
        ParameterValue::NotSet => Value::Null,
        ParameterValue::Bool(flag) => flag.into(),
        ParameterValue::Integer(number) => number.into(),
        ParameterValue::Double(number) if !number.is_finite() => number.to_string().into(),
        ParameterValue::Double(number) => number.into(),
        ParameterValue::String(text) => text.into(),
        ParameterValue::BoolArray(list) => list.into(),
        ParameterValue::ByteArray(list) => list.into(),
        ParameterValue::IntegerArray(list) => list.into(),
        ParameterValue::DoubleArray(list) => list.into(),
        ParameterValue::StringArray(list) => list.into(),
    }
}

fn to_ros(value: &Value) -> ParameterValue {
    match value {
        Value::Bool(flag) => ParameterValue::Bool(*flag),
        Value::String(text) => ParameterValue::String(text.clone()),
        Value::Array(names) => {
            ParameterValue::StringArray(names.iter().filter_map(Value::as_str).map(str::to_owned).collect())
        }
        Value::Number(count) if !count.is_f64() => {
            count.as_i64().map_or(ParameterValue::NotSet, ParameterValue::Integer)
        }
        other => other.as_f64().map_or(ParameterValue::NotSet, ParameterValue::Double),
    }
}

pub struct Parameters {
    served: Arc<Mutex<Served>>,
    /// All that the command line gives, for any node.
    file: ParameterFile,
    namespace: String,
}

impl Parameters {
    pub fn take_change(&self) -> Option<Config> {
        self.served.lock().ok()?.change.take()
    }

    /// For another node in this one's namespace.
    pub fn config_of(&self, role: &str) -> Result<Config> {
        let values = self.file.values_of(&format!("{}/{role}", self.namespace));
        Ok(Config::for_node(role, &values).with_context(|| format!("bad parameters for `{role}`"))?.0)
    }
}

struct Served {
    role: String,
    first: Config,
    values: Values,
    declarations: Vec<Declaration>,
    change: Option<Config>,
}

impl Served {
    fn with(&self, name: &str, value: &ParameterValue) -> r2r::Result<(Values, Config, Vec<Declaration>)> {
        let mut values = self.values.clone();
        values.insert(name.to_owned(), from_ros(value));
        let refusal =
            |cause: Invalid| r2r::Error::ParameterValueConv { name: name.to_owned(), msg: cause.to_string() };
        let (config, declarations) = self.first.changed(&self.role, name, &values).map_err(refusal)?;
        Ok((values, config, declarations))
    }
}

impl RosParams for Served {
    fn register_parameters(
        &mut self,
        _: &str,
        _: Option<Parameter>,
        all: &mut IndexMap<String, Parameter>,
    ) -> r2r::Result<()> {
        for Declaration { key, value, meaning, .. } in &self.declarations {
            all.insert((*key).to_owned(), Parameter { value: to_ros(value), description: meaning });
        }
        Ok(())
    }

    fn get_parameter(&mut self, name: &str) -> r2r::Result<ParameterValue> {
        let found = self.declarations.iter().find(|declaration| declaration.key == name);
        found
            .map(|found| to_ros(&found.value))
            .ok_or(r2r::Error::InvalidParameterName { name: name.to_owned() })
    }

    fn set_parameter(&mut self, name: &str, value: &ParameterValue) -> r2r::Result<()> {
        let (values, config, declarations) = self.with(name, value)?;
        (self.values, self.change, self.declarations) = (values, Some(config), declarations);
        Ok(())
    }

    fn check_parameter(&self, name: &str, value: &ParameterValue) -> r2r::Result<()> {
        self.with(name, value).map(drop)
    }
}

/// The parameter files that the command line names.
pub fn files() -> Vec<std::path::PathBuf> {
    let arguments: Vec<_> = std::env::args_os().collect();
    arguments.windows(2).filter(|pair| pair[0] == "--params-file").map(|pair| (&pair[1]).into()).collect()
}

/// What to do about a list of points that stands without quotes in the arguments or their files. rcl reads no
/// lists of lists.
pub fn quoting_hint() -> Option<String> {
    let arguments = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    let texts: Vec<_> =
        files().iter().filter_map(|path| std::fs::read_to_string(path).ok()).chain(arguments).collect();
    let is_nested = |value: &str| {
        let opening: String =
            value.trim_start_matches('=').chars().filter(|it| !it.is_whitespace()).take(2).collect();
        ["[[", "-[", "--"].contains(&opening.as_str())
    };
    let is_unquoted =
        |key: &&str| texts.iter().any(|text| text.split(&format!("{key}:")).skip(1).any(is_nested));
    let key = ["footprint", "destinations"].into_iter().find(is_unquoted)?;
    Some(format!("put the points of `{key}` in quotes, as in \"[[0.2, 0.2], [-0.2, 0.2], [0, -0.2]]\""))
}
