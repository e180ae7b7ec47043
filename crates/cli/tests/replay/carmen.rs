//! CARMEN logs with bad times and bad values.

use crate::logs::carmen;
use crate::{Replayed, replay, shows_the_walker};

/// The places of the first range and of the time among a line's words.
const FIRST_RANGE: usize = 2;
const TIME: usize = FIRST_RANGE + 361 + 6;

/// `edit` gets the words of each FLASER line.
fn replay_edited(edit: impl FnOnce(&mut [Vec<String>])) -> Replayed {
    let text = String::from_utf8(carmen()).unwrap();
    let scans = text.lines().filter(|line| line.starts_with("FLASER"));
    let mut lines: Vec<Vec<_>> = scans.map(|line| line.split(' ').map(str::to_owned).collect()).collect();
    edit(&mut lines);
    let log: String = lines.iter().map(|words| words.join(" ") + "\n").collect();
    replay(tempfile::tempdir().unwrap().path(), log.as_bytes(), &[])
}

#[test]
fn one_repeated_time_leaves_later_velocities_true() {
    let (rows, said) = replay_edited(|lines| lines[10][TIME] = lines[9][TIME].clone()).unwrap();
    assert!(shows_the_walker(&rows) && said.contains("1 of 60 scans got new ones"), "{said}");
}

#[test]
fn a_clock_that_is_set_back_leaves_later_velocities_true() {
    let set_back =
        |words: &mut Vec<String>| words[TIME] = (words[TIME].parse::<f64>().unwrap() - 90.0).to_string();
    assert!(shows_the_walker(&replay_edited(|lines| lines[20..].iter_mut().for_each(set_back)).unwrap().0));
}

#[test]
fn a_log_without_times_is_played_with_a_warning() {
    let (_, said) =
        replay_edited(|lines| lines.iter_mut().for_each(|words| words[TIME] = "0".into())).unwrap();
    assert!(said.contains("velocities are a guess") && !said.contains("skipped"), "{said}");
}

#[test]
fn a_range_that_is_not_finite_is_no_return() {
    let spoil = |words: &mut Vec<String>| {
        words[FIRST_RANGE..][..3].clone_from_slice(&["NaN", "-nan", "inf"].map(str::to_owned));
    };
    let (rows, said) = replay_edited(|lines| lines.iter_mut().for_each(spoil)).unwrap();
    assert!(shows_the_walker(&rows) && said.is_empty(), "{said}");
}

#[test]
fn a_damaged_line_costs_only_its_own_scan() {
    let (rows, said) = replay_edited(|lines| lines[7][FIRST_RANGE] = "3,5".into()).unwrap();
    assert!(shows_the_walker(&rows) && said.contains("1 of 60 scans were skipped: line 8: `3,5`"), "{said}");
    let said = replay_edited(|lines| lines.iter_mut().for_each(|words| words.truncate(9))).unwrap_err();
    assert!(said.contains("line 1: it ends early"), "{said}");
}
