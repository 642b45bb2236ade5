//! The cells through which traces jump to fixed addresses, so that linking patches no code.

use std::collections::HashMap;

use super::trace::Head;
use super::x64::{self, Linker, Runtime, TABLE_SLOTS, TableSlot};

pub(super) struct Links {
    /// Where each target's code is, or else the way out to the dispatcher.
    cells: Box<[usize]>,
    numbers: HashMap<Head, usize>,
    /// Those ways out, for a whole trace and for a stepwise one.
    unlinked: [usize; 2],
}

impl Links {
    pub(super) fn new(capacity: usize, runtime: &Runtime) -> Self {
        Self {
            cells: vec![0; capacity].into(),
            numbers: HashMap::new(),
            unlinked: runtime.unlinked(),
        }
    }

    /// How many traces have a number.
    pub(super) fn count(&self) -> usize {
        self.numbers.len()
    }

    pub(super) fn known_number(&self, head: Head) -> Option<usize> {
        self.numbers.get(&head).copied()
    }

    pub(super) fn number(&mut self, head: Head) -> usize {
        let next = self.numbers.len();
        *self.numbers.entry(head).or_insert_with(|| {
            self.cells[next] = self.unlinked[usize::from(head.stepwise)];
            next
        })
    }

    /// Makes every jump to a trace lead to `code`, or else to the dispatcher.
    pub(super) fn point(
        &mut self,
        table: &mut [TableSlot],
        (number, head): (usize, Head),
        code: Option<usize>,
    ) {
        self.cells[number] = code.unwrap_or(self.unlinked[usize::from(head.stepwise)]);
        if !head.stepwise {
            table[slot(head)] = code.map_or(x64::EMPTY_SLOT, |code| [(head.pc | 1) as usize, code]);
        }
    }
}

impl Linker for Links {
    fn cell(&mut self, head: Head) -> usize {
        let number = self.number(head);
        (&raw const self.cells[number]).expose_provenance()
    }
}

/// A trace's place in the table for computed jumps, and among the counts of visits.
pub(super) fn slot(head: Head) -> usize {
    (head.pc as usize / 2 + usize::from(head.stepwise) * TABLE_SLOTS / 2) % TABLE_SLOTS
}
