//! Finds a bag's messages by walking the pages of its file. SQLite cannot once the inner pages of
//! the table's tree are lost, and those lie far into the file. See sqlite.org/fileformat2.html.

use super::MAX_RECORD;
use std::fs::File;
use std::os::unix::fs::FileExt;

const TABLE_LEAF: u8 = 13;

pub struct Pages {
    file: File,
    size: usize,
    /// The size less the bytes that each page reserves.
    usable: usize,
}

impl Pages {
    pub fn new(file: File) -> Option<Self> {
        let mut header = [0; 21];
        file.read_exact_at(&mut header, 0).ok()?;
        let size = Some(big_endian(&header[16..18])).filter(|&size| size != 1).unwrap_or(65536);
        (size >= 512).then(|| Self { file, size, usable: size - usize::from(header[20]) })
    }

    /// Topic id and data of each whole message, in the file's order.
    pub fn messages(&self) -> impl Iterator<Item = (i64, Vec<u8>)> + '_ {
        let leaves = (2..).map_while(|number| self.page(number)).filter(|page| page[0] == TABLE_LEAF);
        leaves.flat_map(|page| {
            let offsets = page[8..].chunks_exact(2).take(big_endian(&page[3..5])).map(big_endian);
            offsets.filter_map(|offset| message(&self.payload(page.get(offset..)?)?)).collect::<Vec<_>>()
        })
    }

    /// Pages count from 1.
    fn page(&self, number: usize) -> Option<Vec<u8>> {
        let mut page = vec![0; self.usable];
        self.file.read_exact_at(&mut page, number.checked_sub(1)? as u64 * self.size as u64).ok()?;
        Some(page)
    }

    /// A cell's record, with what overflowed into other pages.
    fn payload(&self, mut cell: &[u8]) -> Option<Vec<u8>> {
        let (length, _row_id) =
            (varint(&mut cell).filter(|&length| length <= MAX_RECORD)?, varint(&mut cell)?);
        let (most, least) = (self.usable - 35, (self.usable - 12) * 32 / 255 - 23);
        if length <= most {
            return Some(cell.get(..length)?.to_vec());
        }
        let local = Some(least + (length - least) % (self.usable - 4))
            .filter(|&local| local <= most)
            .unwrap_or(least);
        let (mut payload, mut next) = (cell.get(..local)?.to_vec(), big_endian(cell.get(local..local + 4)?));
        while payload.len() < length {
            let page = self.page(next)?;
            next = big_endian(&page[..4]);
            payload.extend(page[4..].iter().take(length - payload.len()));
        }
        Some(payload)
    }
}

/// A record of the columns id, topic_id, timestamp and data. Other tables' records give `None`.
fn message(record: &[u8]) -> Option<(i64, Vec<u8>)> {
    let mut header = record;
    let body = record.get(varint(&mut header)?..)?;
    let [Some(0), Some(topic), Some(time), Some(data @ 12..)] = [(); 4].map(|()| varint(&mut header)) else {
        return None;
    };
    // The types 8 and 9 are the integers 0 and 1, and take no bytes.
    let width = |kind: usize| [0, 1, 2, 3, 4, 6, 8, 8, 0, 0].get(kind).copied();
    let id = if topic >= 8 { topic - 8 } else { big_endian(body.get(..width(topic)?)?) };
    let blob = body.get(width(topic)? + width(time)?..)?;
    (data == 12 + 2 * blob.len()).then(|| (id as i64, blob.to_vec()))
}

fn big_endian(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |value, &byte| value << 8 | usize::from(byte))
}

fn varint(bytes: &mut &[u8]) -> Option<usize> {
    let (number, rest) = bytes.split_at(bytes.iter().take(8).position(|byte| byte & 0x80 == 0)? + 1);
    *bytes = rest;
    Some(number.iter().fold(0, |value, byte| value << 7 | usize::from(byte & 0x7F)))
}
