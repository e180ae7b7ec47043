//! Parameters as ROS delivers them, dotted keys with loosely typed values, and their checking.

mod file;
pub(crate) mod pattern;
mod tree;

pub use file::ParameterFile;
pub use serde_json::Value;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// Values by dotted key.
pub type Values = BTreeMap<String, Value>;

/// Everything that is wrong with a set of parameters, a line each.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.join("\n"))]
pub struct Invalid(pub(crate) Vec<String>);

/// A parameter as the manual and `ros2 param` show it.
#[derive(Clone, Debug)]
pub struct Declaration {
    /// The dotted key.
    pub key: &'static str,
    /// The value in force.
    pub value: Value,
    /// What may be given.
    pub valid: String,
    /// What it is for.
    pub meaning: &'static str,
}

/// A number, quoted or not.
pub fn as_number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())
}

/// True or false, quoted or not.
pub fn as_flag(value: &Value) -> Option<bool> {
    value.as_bool().or_else(|| value.as_str()?.trim().to_lowercase().parse().ok())
}

/// Whether a value is this choice, in any letter case.
pub(crate) fn is_choice(value: &Value, name: &str) -> bool {
    value.as_str().is_some_and(|text| text.trim().eq_ignore_ascii_case(name))
}

/// Takes values out of a set one by one, checks them, and remembers every complaint.
pub(crate) struct Reader {
    unread: Values,
    declarations: Vec<Declaration>,
    complaints: Vec<String>,
}

impl Reader {
    pub fn new(values: &Values) -> Self {
        Self { unread: values.clone(), declarations: Vec::new(), complaints: Vec::new() }
    }

    pub fn is_given(&self, key: &str) -> bool {
        self.unread.contains_key(key)
    }

    pub fn complain(&mut self, complaint: String) {
        self.complaints.push(complaint);
    }

    pub fn number(
        &mut self,
        key: &'static str,
        default: f64,
        range: RangeInclusive<f64>,
        unit: &str,
        meaning: &'static str,
    ) -> f64 {
        let valid = format!("a number from {} to {} {unit}", range.start(), range.end());
        self.read(key, default, valid.trim_end().to_owned(), meaning, |value| {
            as_number(value).filter(|number| range.contains(number))
        })
    }

    pub fn count(
        &mut self,
        key: &'static str,
        default: usize,
        range: RangeInclusive<usize>,
        meaning: &'static str,
    ) -> usize {
        let valid = format!("a whole number from {} to {}", range.start(), range.end());
        self.read(key, default, valid, meaning, |value| {
            let whole = as_number(value).filter(|number| number.fract() == 0.0 && *number >= 0.0);
            whole.map(|number| number as usize).filter(|count| range.contains(count))
        })
    }

    pub fn flag(&mut self, key: &'static str, default: bool, meaning: &'static str) -> bool {
        self.read(key, default, "true or false".to_owned(), meaning, as_flag)
    }

    pub fn text(&mut self, key: &'static str, default: &str, valid: &str, meaning: &'static str) -> String {
        self.read(key, default.to_owned(), valid.to_owned(), meaning, |value| match value {
            Value::Array(_) => Some(value.to_string()),
            _ => value.as_str().map(|text| text.trim().to_owned()),
        })
    }

    /// One name will do for a list of one. ROS has no empty lists, so `none` and an empty name stand for one too.
    pub fn names(
        &mut self,
        key: &'static str,
        default: &[String],
        most: usize,
        meaning: &'static str,
    ) -> Vec<String> {
        self.read(
            key,
            default.to_vec(),
            format!("none, or a list of up to {most} different names"),
            meaning,
            |value| {
                let given = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                if matches!(given, [only] if only.is_null() || is_choice(only, "") || is_choice(only, "none"))
                {
                    return Some(Vec::new());
                }
                let names: Vec<_> =
                    given.iter().map(|name| Some(name.as_str()?.trim().to_owned())).collect::<Option<_>>()?;
                let is_new =
                    |(index, name): (usize, &String)| !name.is_empty() && !names[..index].contains(name);
                (names.len() <= most && names.iter().enumerate().all(is_new)).then_some(names)
            },
        )
    }

    /// One value for all lidars, or a list with one for each. Each may be `auto`, which gives `None`.
    pub fn for_each_lidar<T: Copy>(
        &mut self,
        key: &'static str,
        lidars: usize,
        valid: &str,
        meaning: &'static str,
        convert: impl Fn(&Value) -> Option<T>,
    ) -> Vec<Option<T>> {
        if let Some(length) = self.unread.get(key).and_then(Value::as_array).map(Vec::len)
            && ![1, lidars].contains(&length)
        {
            self.unread.remove(key);
            self.complain(format!(
                "{key} has {length} entries, but topics.scans has {lidars}; give one value for all lidars, or one \
                 for each"
            ));
        }
        let parse = |value: &Value| -> Option<Vec<Option<T>>> {
            let given = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            let one =
                |value: &Value| if is_choice(value, "auto") { Some(None) } else { convert(value).map(Some) };
            given.iter().cycle().take(lidars).map(one).collect()
        };
        let valid = format!("auto or {valid}; or a list with one for each of topics.scans");
        let given =
            self.read(key, "auto".into(), valid, meaning, |value| parse(value).map(|_| value.clone()));
        parse(&given).unwrap_or_default()
    }

    /// The first option is the default.
    pub fn choice<T: Copy>(&mut self, key: &'static str, options: &[(&str, T)], meaning: &'static str) -> T {
        let names: Vec<_> = options.iter().map(|(name, _)| *name).collect();
        let chosen = self.read(key, names[0], format!("one of {}", names.join(", ")), meaning, |value| {
            names.iter().copied().find(|name| is_choice(value, name))
        });
        options.iter().find(|(name, _)| *name == chosen).unwrap_or(&options[0]).1
    }

    fn read<T: Clone + Into<Value>>(
        &mut self,
        key: &'static str,
        default: T,
        valid: String,
        meaning: &'static str,
        convert: impl FnOnce(&Value) -> Option<T>,
    ) -> T {
        let given = self.unread.remove(key).and_then(|value| {
            let converted = convert(&value);
            if converted.is_none() {
                self.complain(format!("{key} is {value}, but must be {valid}"));
            }
            converted
        });
        let result = given.unwrap_or(default);
        self.declarations.push(Declaration { key, value: result.clone().into(), valid, meaning });
        result
    }

    /// Fails if a value was bad or a key was never asked for.
    pub fn finish(mut self) -> Result<Vec<Declaration>, Invalid> {
        let belongs_to_ros =
            |key: &str| key.starts_with("qos_overrides.") || key == "start_type_description_service";
        for key in self.unread.keys().filter(|key| !belongs_to_ros(key)) {
            let nearest = nearest_name(key, self.declarations.iter().map(|declaration| declaration.key));
            self.complaints.push(format!("{key} is not a parameter; the nearest is {nearest}"));
        }
        if self.complaints.is_empty() { Ok(self.declarations) } else { Err(Invalid(self.complaints)) }
    }
}

/// Compares whole keys and their last parts, so that a key at the wrong level is recognised too.
fn nearest_name<'a>(wrong: &str, names: impl Iterator<Item = &'a str>) -> &'a str {
    let last = |key: &str| key.rsplit('.').next().unwrap_or_default().to_owned();
    let distance =
        |name: &str| strsim::levenshtein(wrong, name) + 3 * strsim::levenshtein(&last(wrong), &last(name));
    names.min_by_key(|name| distance(name)).unwrap_or_default()
}
