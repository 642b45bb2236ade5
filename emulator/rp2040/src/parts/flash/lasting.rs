//! The side of a flash chip that outlasts the power: operations that end, or are torn.

use super::{FlashChip, array};
use crate::FlashOperation;
use crate::parts::storage::{Cells, Medium, Outage, Store, Tear};
use crate::time::{NEVER, Picos};

impl FlashChip {
    /// A count that grows whenever its contents change.
    pub fn changes(&self) -> u64 {
        self.array.changes
    }

    pub fn wear(&self) -> &[u32] {
        &self.array.wear
    }

    /// Its condition, without its contents.
    pub fn store(&self) -> Store {
        self.array.store(self.index)
    }

    pub fn load(&mut self, store: &Store) {
        self.array.load(store);
    }

    pub fn boot(&mut self, salt: u64, cells: &mut impl Cells) {
        self.array.boot(salt, cells);
    }

    pub fn operation(&self) -> Option<FlashOperation> {
        self.work.as_ref()?.operation
    }

    pub fn tears(&self, unstable: bool, cells: &impl Cells) -> Vec<Tear> {
        let work = self.work.as_ref().zip(self.operation());
        work.map_or_else(Vec::new, |(work, operation)| {
            array::tears(operation, &work.data, unstable, cells)
        })
    }

    /// When the work in hand is done.
    pub fn busy_until(&self) -> Picos {
        self.work.as_ref().map_or(NEVER, |work| work.busy.end)
    }

    pub fn finish_if_due(&mut self, now: Picos, cells: &mut impl Cells) {
        if let Some(work) = self.work.take_if(|work| work.busy.end <= now) {
            self.write_enabled = false;
            if let Some(operation) = work.operation {
                self.array.complete(operation, &work.data, cells);
            }
            self.reuse(work.data);
        }
    }

    /// The power fails. Returns the operation that this tore.
    pub fn cut(&mut self, outage: &mut Outage, cells: &mut impl Cells) -> Option<FlashOperation> {
        self.forget();
        let work = self.work.take()?;
        let damage = outage.damage(Medium::Flash, work.busy);
        self.array
            .tear(work.operation?, &work.data, damage, outage, cells);
        work.operation
    }
}
