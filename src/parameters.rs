//! Checks a node's parameters and serves them to `ros2 param`.

use anyhow::{Context, Result, anyhow};
use indexmap::IndexMap;
use r2r::{Parameter, ParameterValue, RosParams};
use sidestep_core::Config;
use sidestep_core::params::{Declaration, Invalid, Value, Values};
use std::sync::{Arc, Mutex};

/// Returns the parameters, their later changes, and the future that answers the parameter services.
pub fn declare(
    node: &mut r2r::Node,
    role: &str,
) -> Result<(Config, Parameters, impl Future<Output = ()> + Send + use<>)> {
    let given = node.params.lock().map_err(|_| anyhow!("the parameters are poisoned"))?;
    let values: Values =
        given.iter().map(|(key, parameter)| (key.clone(), from_ros(&parameter.value))).collect();
    drop(given);
    let (config, declarations) = Config::for_node(role, &values).context("bad parameters")?;
    if role == "guard" && !values.contains_key("robot.radius") && !values.contains_key("robot.footprint") {
        r2r::log_warn!(
            node.logger(),
            "no parameter gives the robot's size, so it is taken for a disc of {} m radius; \
             if the file is Nav2's, convert it with `sidestep import-nav2`",
            config.robot.footprint.outer_radius()
        );
    }
    let served = Served { role: role.to_owned(), first: config.clone(), values, declarations, change: None };
    let served = Arc::new(Mutex::new(served));
    let (services, _) = node.make_derived_parameter_handler(served.clone())?;
    Ok((config, Parameters(served), services))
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

pub struct Parameters(Arc<Mutex<Served>>);

impl Parameters {
    pub fn take_change(&self) -> Option<Config> {
        self.0.lock().ok()?.change.take()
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
