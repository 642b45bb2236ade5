//! Turns breakpoints, watches and the goal of a motion into addresses for the machine.

use rp2040::Watchpoint;
use zeptoemu_boards::forth::{Dialect, Shape, Word, WordKind};

use super::Debugger;
use super::motion::Goal;
use super::points::{Catch, Target, TokenChoice};

impl Debugger {
    /// Finds each breakpoint and watch in the present dictionary.
    pub(super) fn resolve_points(&mut self) {
        for index in 0..self.points.len() {
            let target = &self.points[index].target;
            let (sites, cell) = (self.sites(target), self.cell(target));
            (self.points[index].sites, self.points[index].cell) = (sites, cell);
        }
    }

    /// Where a breakpoint on `target` stands: in every word of that name, since old callers keep old ones.
    pub(crate) fn sites(&self, target: &Target) -> Vec<(u32, Option<usize>)> {
        let (name, choice) = match target {
            Target::Address(address) => return vec![(address & !1, None)],
            Target::Word(name, choice) => (name, choice),
            _ => return Vec::new(),
        };
        let mut sites = Vec::new();
        for word in self
            .dictionary()
            .words()
            .iter()
            .filter(|word| word.name.eq_ignore_ascii_case(name))
        {
            match self.listing(word) {
                Some(_) if !word.is_named && *choice == TokenChoice::First => {}
                Some(_) => sites.extend(self.token_sites(word, choice)),
                None => {
                    sites.push((word.code.start, None));
                    // Uses of a primitive or a value are inlined, so those stop at their token.
                    let is_called = word.home.is_users() && word.kind == WordKind::Code;
                    if !is_called && self.board().dialect() == Some(Dialect::BuiltIn) {
                        let uses = TokenChoice::Text(name.clone());
                        sites.extend(
                            self.program
                                .compiled()
                                .flat_map(|user| self.token_sites(user, &uses)),
                        );
                    }
                }
            }
        }
        if sites.is_empty() && *choice == TokenChoice::First {
            sites.extend(
                self.board()
                    .symbols()
                    .and_then(|symbols| symbols.address(name))
                    .map(|address| (address, None)),
            );
        }
        sites
    }

    fn token_sites(&self, word: &Word, choice: &TokenChoice) -> Vec<(u32, Option<usize>)> {
        let Some(listing) = self.listing(word) else {
            return Vec::new();
        };
        let is_chosen = |&index: &usize| match choice {
            TokenChoice::First => listing.first_of_body == Some(index),
            TokenChoice::Index(chosen) => index == *chosen,
            TokenChoice::Text(text) => {
                let token = &listing.tokens[index].text;
                token.eq_ignore_ascii_case(text)
                    || token
                        .split(' ')
                        .next()
                        .is_some_and(|first| first.eq_ignore_ascii_case(text))
            }
        };
        // A token that has no code, such as `then`, stands for the next one that has.
        let site = |from: usize| {
            (from..listing.tokens.len())
                .find_map(|index| Some((listing.tokens[index].address?, Some(index))))
        };
        (0..listing.tokens.len())
            .filter(is_chosen)
            .filter_map(site)
            .collect()
    }

    pub(crate) fn cell(&self, target: &Target) -> Option<(u32, Shape)> {
        match *target {
            Target::Data(ref name) => {
                let (Some(forth), Some(word)) =
                    (self.board().forth(), self.dictionary().find(name))
                else {
                    return Some((self.board().symbols()?.address(name)?, Shape::Cell));
                };
                match word.kind {
                    WordKind::Value => forth
                        .value_of(word)
                        .map(|value| (value.address, value.shape)),
                    _ => Some((forth.data_address(word)?, Shape::Cell)),
                }
            }
            Target::Local { address, shape, .. } => Some((address, shape)),
            Target::Cell(address) | Target::Access(Watchpoint { address, .. }) => {
                Some((address, Shape::Cell))
            }
            Target::Word(..) | Target::Address(_) => None,
        }
    }

    /// Sets the machine's breakpoints and watchpoints for a motion towards `goal`.
    pub(super) fn arm(&mut self, goal: &Goal, with_points: bool) {
        self.resolve_points();
        let points = if with_points {
            self.points.as_slice()
        } else {
            &[]
        };
        let mut addresses: Vec<u32> = points
            .iter()
            .flat_map(|point| &point.sites)
            .map(|site| site.0)
            .collect();
        addresses.extend(self.goal_addresses(goal));
        let on_write = |address, length| Watchpoint {
            address,
            length,
            read: false,
            write: true,
        };
        let mut watchpoints: Vec<Watchpoint> = points
            .iter()
            .filter_map(|point| match point.target {
                Target::Access(watchpoint) => Some(watchpoint),
                _ => point
                    .cell
                    .map(|(address, shape)| on_write(address, shape.size())),
            })
            .collect();
        if let Some(forth) = self.board().forth() {
            if with_points && self.catch != Catch::Off {
                addresses.push(forth.throw_address());
            }
            let by_name = points
                .iter()
                .any(|point| matches!(point.target, Target::Word(..) | Target::Data(_)));
            let watched = match self.board().dialect() {
                _ if by_name || matches!(goal, Goal::Token { .. }) => 2,
                // Upstream keeps no initial value in RAM, so each new RAM word gets a look.
                Some(Dialect::Upstream) => 1,
                _ => 0,
            };
            watchpoints.extend(
                forth.revision_addresses()[..watched]
                    .iter()
                    .map(|&address| on_write(address, 4)),
            );
        }
        addresses.sort_unstable();
        addresses.dedup();
        self.set_stops(addresses, watchpoints);
    }

    pub(super) fn disarm(&mut self) {
        self.set_stops(Vec::new(), Vec::new());
    }

    fn set_stops(&mut self, addresses: Vec<u32>, watchpoints: Vec<Watchpoint>) {
        let machine = self.history.board.machine_mut();
        if addresses != self.armed.0 {
            machine.set_breakpoints(&addresses);
        }
        if watchpoints != self.armed.1 {
            machine.set_watchpoints(&watchpoints);
        }
        self.armed = (addresses, watchpoints);
    }

    fn goal_addresses(&self, goal: &Goal) -> Vec<u32> {
        match goal {
            Goal::Sites { sites, .. } => sites.iter().map(|site| site.0).collect(),
            Goal::Token {
                words, everywhere, ..
            } => {
                // Upstream's library, with its scheduler, is entered only by a call that is stepped into.
                let chosen = self.program.compiled().filter(|word| {
                    words.contains(&word.code.start) || (*everywhere && word.home.is_users())
                });
                let addresses = |word| {
                    self.listing(word).map(|listing| {
                        listing
                            .tokens
                            .iter()
                            .filter_map(|token| token.address)
                            .collect::<Vec<_>>()
                    })
                };
                chosen.filter_map(addresses).flatten().collect()
            }
            _ => Vec::new(),
        }
    }
}
