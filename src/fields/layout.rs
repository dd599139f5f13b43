//! The columns of a dictionary, and the bytes that stand for their fields in the skeleton.

use super::ones;
use super::shape::Shape;
use crate::bits::Fields;
use crate::error::Corruption;
use crate::kernel::{ByteSet, Kernel};

/// The most columns in a layout. A set of them fits a `u64`.
pub(crate) const MAX_COLUMNS: usize = 64;

/// What is the same for all the fields of one column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    /// The byte that takes a field's place in the skeleton.
    pub stand_in: u8,
    pub shape: Shape,
    /// The bytes that may come just before a field, and just after it. The ends of a piece count
    /// as newlines. With these a search can tell that no value of the column matters to it.
    pub before: ByteSet,
    pub after: ByteSet,
}

/// A list of columns that is within the format's rules.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    columns: Vec<Column>,
    stand_ins: ByteSet,
    /// For each stand-in, the index of its column.
    indexes: [u8; 256],
}

impl Layout {
    /// Whether `byte` may be a stand-in. No shape has such a byte fixed, and no line ends at one.
    pub(super) fn may_stand_in(byte: u8) -> bool {
        !matches!(byte, 0 | b'\n' | b' '..=b'~')
    }

    /// `None` if `columns` break a rule of the format.
    pub(super) fn new(columns: Vec<Column>) -> Option<Self> {
        let mut stand_ins = ByteSet::default();
        let mut indexes = [0; 256];
        for (index, column) in columns.iter().enumerate() {
            if !Self::may_stand_in(column.stand_in) || stand_ins.contains(column.stand_in) {
                return None;
            }
            stand_ins.insert(column.stand_in);
            indexes[usize::from(column.stand_in)] = index as u8;
        }
        // A column that lists the bytes beside its fields may not list a stand-in: a search takes
        // those bytes to be text.
        let is_sound = |set: &ByteSet| *set == ByteSet::ALL || !set.overlaps(&stand_ins);
        let valid = (1..=MAX_COLUMNS).contains(&columns.len())
            && columns.iter().all(|column| is_sound(&column.before) && is_sound(&column.after));
        valid.then_some(Self { columns, stand_ins, indexes })
    }

    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub(super) fn stand_ins(&self) -> &ByteSet {
        &self.stand_ins
    }

    /// The index of the column that `stand_in` stands for.
    #[inline(always)]
    pub(super) fn index_of(&self, stand_in: u8) -> usize {
        usize::from(self.indexes[usize::from(stand_in)])
    }

    /// The index of the column that `byte` stands for, if it is a stand-in.
    #[inline]
    pub fn find(&self, byte: u8) -> Option<usize> {
        self.stand_ins.contains(byte).then(|| self.index_of(byte))
    }

    /// How many bytes of text each byte of a skeleton stands for.
    pub fn lens(&self) -> [u32; 256] {
        let mut lens = [1; 256];
        for column in &self.columns {
            lens[usize::from(column.stand_in)] = column.shape.len() as u32;
        }
        lens
    }

    /// Appends what `byte` of a skeleton is decoded to. For a stand-in that is a *blank*: the
    /// stand-in itself, and then the rest of the first field of its shape.
    pub fn spell(&self, byte: u8, out: &mut Vec<u8>) {
        out.push(byte);
        if let Some(index) = self.find(byte) {
            let shape = &self.columns[index].shape;
            out.extend(shape.first().skip(1));
        }
    }

    /// Checks that each field in `text`, which has blanks, has the neighbours that its column
    /// names.
    pub fn check_neighbours(&self, kernel: Kernel, text: &[u8]) -> Result<(), Corruption> {
        let mut words = Vec::new();
        kernel.find_members(&self.stand_ins, text, &mut words);
        let starts = words
            .iter()
            .enumerate()
            .flat_map(|(index, &word)| ones(word).map(move |bit| 64 * index + bit));
        let mut last_end = usize::MAX;
        let mut last_stand_in = 0;
        for at in starts {
            let column = &self.columns[self.index_of(text[at])];
            let before = if at == last_end {
                last_stand_in
            } else {
                at.checked_sub(1).map_or(b'\n', |before| text[before])
            };
            last_end = at + column.shape.len();
            last_stand_in = column.stand_in;
            let after = text.get(last_end).copied().unwrap_or(b'\n');
            if !column.before.contains(before) || !column.after.contains(after) {
                return Err(Corruption::Column);
            }
        }
        Ok(())
    }

    pub fn store(&self, out: &mut Vec<u8>) {
        out.push(self.columns.len() as u8);
        for column in &self.columns {
            out.push(column.stand_in);
            column.shape.store(out);
            for set in [column.before, column.after] {
                // The set of all bytes is stored as an empty list.
                let members: Vec<u8> = set.iter().filter(|_| set != ByteSet::ALL).collect();
                out.push(members.len() as u8);
                out.extend(members);
            }
        }
    }

    pub fn load(fields: &mut Fields) -> Result<Self, Corruption> {
        fn load_set(fields: &mut Fields) -> Result<ByteSet, Corruption> {
            let len = fields.byte()?;
            let members = fields.bytes(len.into())?;
            Ok(if len == 0 { ByteSet::ALL } else { members.iter().copied().collect() })
        }
        let mut columns = Vec::new();
        for _ in 0..fields.byte()? {
            columns.push(Column {
                stand_in: fields.byte()?,
                shape: Shape::load(fields)?,
                before: load_set(fields)?,
                after: load_set(fields)?,
            });
        }
        Self::new(columns).ok_or(Corruption::Malformed)
    }
}
