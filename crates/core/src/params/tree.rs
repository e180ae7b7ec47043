//! YAML as ROS reads it: a mapping may give a key twice, and both entries count.

use super::{Value, Values};
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use std::fmt;

#[derive(Clone, Debug)]
pub enum Tree {
    /// Entries in the file's order, repeated keys included.
    Mapping(Vec<(String, Tree)>),
    /// A scalar or a list.
    Leaf(Value),
}

impl Tree {
    /// Adds each leaf under its dotted key, which begins with `prefix`. The last of two equal keys wins.
    pub fn flatten(&self, prefix: &str, values: &mut Values) {
        match self {
            Self::Mapping(entries) => {
                entries
                    .iter()
                    .for_each(|(name, subtree)| subtree.flatten(&format!("{prefix}.{name}"), values));
            }
            Self::Leaf(value) => {
                drop(values.insert(prefix.trim_start_matches('.').to_owned(), value.clone()))
            }
        }
    }
}

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TreeVisitor)
    }
}

struct TreeVisitor;

impl<'de> Visitor<'de> for TreeVisitor {
    type Value = Tree;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a parameter's value, or a group of parameters")
    }

    fn visit_unit<E>(self) -> Result<Tree, E> {
        Ok(Tree::Leaf(Value::Null))
    }

    fn visit_none<E>(self) -> Result<Tree, E> {
        Ok(Tree::Leaf(Value::Null))
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Tree, E> {
        Ok(Tree::Leaf(flag.into()))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Tree, E> {
        Ok(Tree::Leaf(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Tree, E> {
        Ok(Tree::Leaf(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Tree, E> {
        Ok(Tree::Leaf(number.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Tree, E> {
        Ok(Tree::Leaf(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Tree, A::Error> {
        let items = std::iter::from_fn(|| list.next_element::<Value>().transpose());
        Ok(Tree::Leaf(items.collect::<Result<_, _>>()?))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut mapping: A) -> Result<Tree, A::Error> {
        let entries = std::iter::from_fn(|| mapping.next_entry().transpose());
        Ok(Tree::Mapping(entries.collect::<Result<_, _>>()?))
    }
}
