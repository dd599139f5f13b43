//! A decoded column, as runs of fields with the same value.

/// The first values of a column. Work on it goes by its runs, of which there are often few.
#[derive(Default)]
pub(crate) struct Runs {
    /// The value and the end of each run. Entries past `len` are spare room. The first run may have
    /// no fields.
    values: Vec<u64>,
    ends: Vec<u32>,
    len: usize,
}

impl Runs {
    /// The value of each run.
    pub fn values(&self) -> &[u64] {
        &self.values[..self.len]
    }

    pub(super) fn values_mut(&mut self) -> &mut [u64] {
        &mut self.values[..self.len]
    }

    /// For each run, how many fields there are up to its end.
    pub fn ends(&self) -> &[u32] {
        &self.ends[..self.len]
    }

    /// How many fields the runs hold.
    pub fn fields(&self) -> usize {
        self.ends().last().map_or(0, |&end| end as usize)
    }

    /// Whether every run but the first, which is empty, is one field.
    fn are_single(&self) -> bool {
        self.ends[0] == 0 && self.len == self.fields() + 1
    }

    /// Clears the runs, and returns the values and ends to be filled for up to `fields` fields.
    /// Index 0 is preset to an empty run whose value is 0.
    pub(super) fn room(&mut self, fields: usize) -> (&mut [u64], &mut [u32]) {
        if self.values.len() <= fields {
            self.values = vec![0; 2 * fields + 1];
            self.ends = vec![0; 2 * fields + 1];
        }
        self.len = 0;
        self.values[0] = 0;
        self.ends[0] = 0;
        (&mut self.values[..=fields], &mut self.ends[..=fields])
    }

    /// Takes the first `len` runs in the room as the column's.
    pub(super) fn keep(&mut self, len: usize) {
        self.len = len;
    }

    /// The value of each of the first `wanted` fields, which the runs must hold.
    #[inline(always)]
    pub fn expand<'r>(&'r self, wanted: usize, room: &'r mut Vec<u64>) -> &'r [u64] {
        // This many are written at a time, so that most runs take no branch on their length.
        const AT_ONCE: usize = 4;
        if self.are_single() {
            return &self.values[1..=wanted];
        }
        if room.len() < wanted + AT_ONCE {
            room.resize(wanted + AT_ONCE, 0);
        }
        let mut start = 0;
        for (&value, &end) in self.values().iter().zip(self.ends()) {
            let end = wanted.min(end as usize);
            room[start..start + AT_ONCE].fill(value);
            if end > start + AT_ONCE {
                room[start + AT_ONCE..end].fill(value);
            }
            start = end;
        }
        &room[..wanted]
    }

    /// Replaces each of `ordinals`, which should ascend, with its value. All are below `wanted`,
    /// and the runs hold that many fields.
    #[inline(always)]
    pub fn pick(&self, ordinals: &mut [u64], wanted: usize, room: &mut Vec<u64>) {
        const NEAR: usize = 32;
        if self.are_single() || 4 * ordinals.len() > self.len + wanted / 8 {
            let values = self.expand(wanted, room);
            return ordinals.iter_mut().for_each(|ordinal| *ordinal = values[*ordinal as usize]);
        }
        let ends = self.ends();
        let mut run = 0;
        for ordinal in ordinals {
            let wanted = *ordinal as u32;
            let is_before = |end: &u32| *end <= wanted;
            let ahead = &ends[run..];
            let near = ahead.first_chunk::<NEAR>().map_or(NEAR, |near| {
                near.iter().map(|end| u32::from(is_before(end))).sum::<u32>() as usize
            });
            run += if near < NEAR { near } else { ahead.partition_point(is_before) };
            *ordinal = self.values[run];
        }
    }
}
