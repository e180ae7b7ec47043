use anyhow::{Context, Result};
use std::path::Path;

/// Some columns of a table of numbers, which commas or white space keep apart. A first line that
/// starts with a letter is a header.
pub fn read_columns<const N: usize>(path: &Path, columns: [usize; N]) -> Result<Vec<[f64; N]>> {
    let text = std::fs::read_to_string(path)
        .with_context(|| format!("cannot read {}; is --data right?", path.display()))?;
    let row = |(number, line): (usize, &str)| {
        let words: Vec<_> = line.split([',', ' ', '\t']).filter(|word| !word.is_empty()).collect();
        let values =
            columns.map(|column| words.get(column).and_then(|word| word.parse().ok()).unwrap_or(f64::NAN));
        let complaint = || format!("{}, line {number}: a number is missing", path.display());
        Some(values).filter(|values| values.iter().all(|value| value.is_finite())).with_context(complaint)
    };
    let is_data = |&(number, line): &(usize, &str)| {
        !(line.trim().is_empty() || number == 1 && line.starts_with(char::is_alphabetic))
    };
    (1..).zip(text.lines()).filter(is_data).map(row).collect()
}
