//! The boot flash and the other parts that store, as the host sees them.

use super::Machine;
use crate::chip::State;
use crate::{FlashOperation, Store, Tear};

/// A count that grows whenever anything that is stored changes.
pub(super) fn changes(state: &State) -> u64 {
    let in_parts: u64 = state.parts.storage().map(|part| part.changes()).sum();
    state.world.flash.changes() + in_parts
}

impl Machine {
    /// A number that changes whenever [`Self::flash`] or the contents of a part may have, for hosts
    /// that save as they go.
    pub fn flash_revision(&self) -> u64 {
        self.flash_replacements
            .wrapping_add(changes(&self.chip.state))
    }

    /// How often each sector of the boot flash has been erased.
    pub fn wear(&self) -> &[u32] {
        self.chip.state.world.flash.wear()
    }

    /// The operation that a flash chip, or another part that stores, is busy with.
    pub fn flash_operation(&self) -> Option<FlashOperation> {
        let State { world, parts, .. } = &self.chip.state;
        let in_parts = || parts.storage().find_map(|part| part.operation());
        world.flash.operation().or_else(in_parts)
    }

    /// The exact ways in which a cut can tear an operation that is in flight. With `unstable` they
    /// include those that differ from no write, or from a whole one, only at a later boot.
    pub fn tears(&self, operation: FlashOperation, unstable: bool) -> Vec<Tear> {
        let State { world, parts, .. } = &self.chip.state;
        if world.flash.operation() == Some(operation) {
            return world.flash.tears(unstable, &*self.cpu);
        }
        let part = parts
            .storage()
            .find(|part| part.operation() == Some(operation));
        part.map_or_else(Vec::new, |part| part.tears(unstable))
    }

    /// What the boot flash and each part that stores would keep without power.
    pub fn stores(&self) -> Vec<Store> {
        let State { world, parts, .. } = &self.chip.state;
        let in_parts = parts.storage().map(|part| part.store());
        std::iter::once(world.flash.store())
            .chain(in_parts)
            .collect()
    }

    /// Gives a part of a new machine what it kept from an earlier one, and counts this as a boot
    /// for its unstable bits. Load the boot flash's bytes first. Returns whether the machine has
    /// such a part, of that size.
    pub fn load_store(&mut self, store: &Store) -> bool {
        let size = |store: &Store| store.contents.as_ref().map(|contents| contents.size());
        let fits = |own: Store| {
            (own.medium, own.chip) == (store.medium, store.chip)
                && (store.contents.is_none() || size(&own) == size(store))
        };
        let State { world, parts, .. } = &mut self.chip.state;
        if fits(world.flash.store()) {
            world.flash.load(store);
            world.flash.boot(world.cycle, &mut *self.cpu);
            return true;
        }
        let Some(part) = parts.storage_mut().find(|part| fits(part.store())) else {
            return false;
        };
        part.load(store);
        part.boot(world.cycle);
        true
    }
}
