//! Saving the whole state, and going back to it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use super::Machine;
use crate::Position;
use crate::chip::{Signals, State};
use crate::time::duration;

/// What the blocks' queues take on the heap, near enough.
const BLOCKS_HEAP: usize = 2 << 10;

/// A machine's whole state at one position. Cloning is cheap.
#[derive(Clone)]
pub struct Snapshot(Arc<Saved>);

struct Saved {
    cpu: armv6m_emu::Snapshot,
    state: State,
    signals: Signals,
}

impl Snapshot {
    /// Where it was taken.
    pub fn position(&self) -> Position {
        Position(self.0.cpu.cycles() + self.0.cpu.instructions())
    }

    /// When it was taken.
    pub fn time(&self) -> Duration {
        duration(self.0.state.world.time())
    }

    /// About how many bytes it added to those that it shares with earlier snapshots.
    pub fn size(&self) -> usize {
        size_of::<Saved>()
            + BLOCKS_HEAP
            + self.0.state.world.console.input.len()
            + self.0.cpu.new_bytes()
    }
}

impl Machine {
    /// Saves the whole state. Pages that have not changed are shared with earlier snapshots.
    pub fn snapshot(&mut self) -> Snapshot {
        let (state, signals) = (self.chip.state.clone(), self.chip.signals.clone());
        Snapshot(Arc::new(Saved {
            cpu: self.cpu.snapshot(),
            state,
            signals,
        }))
    }

    /// Goes back to a snapshot, which may come from another machine with the same
    /// [`Config`](crate::Config). Output, events and pin changes not yet taken are dropped. Compiled
    /// code is kept where memory is the same, so reuse one machine for many forks.
    ///
    /// # Panics
    ///
    /// If the snapshot's flash has another size.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.cpu.restore(&snapshot.0.cpu);
        self.restore_chip(snapshot);
    }

    /// The same, but quicker, for a host that [cuts the power](Self::cut) next. Until then RAM
    /// holds what it did before.
    pub fn restore_for_cut(&mut self, snapshot: &Snapshot) {
        self.cpu.restore_all_but_ram(&snapshot.0.cpu);
        self.restore_chip(snapshot);
    }

    fn restore_chip(&mut self, snapshot: &Snapshot) {
        let changes = super::storage::changes(&snapshot.0.state);
        self.flash_replacements = (self.flash_revision() + 1).wrapping_sub(changes);
        self.chip.state.clone_from(&snapshot.0.state);
        self.chip.signals.clone_from(&snapshot.0.signals);
        self.chip.journal.rewind();
        // Whether pins are traced is not part of a snapshot, but decides what is scheduled.
        self.chip.restart_short_cuts(&mut self.cpu);
    }

    /// A hash of the whole state: equal for equal states, whatever the engine or the slicing.
    /// It may differ between versions of this crate.
    pub fn state_hash(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.cpu.snapshot(), &self.chip.state).hash(&mut hasher);
        hasher.finish()
    }
}
