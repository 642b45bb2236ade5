//! What the kernel words that programs use do.

use super::{Evaluator, Flow, Item, Jump, Shown};
use crate::syntax::Type;

impl Evaluator<'_> {
    pub(super) fn word(&mut self, word: &str) -> Flow {
        if let Some(pattern) = shuffle(word) {
            let taken = self.stack.split_off(self.stack.len() - pattern.0);
            self.stack
                .extend(pattern.1.iter().map(|&index| taken[index]));
        } else if let Some(operation) = unary(word) {
            let operand = self.pop();
            self.push(operation(operand));
        } else if let Some(operation) = binary(word) {
            let (b, a) = (self.pop(), self.pop());
            if b == 0 && matches!(word, "/" | "mod" | "u/") {
                return Err(Jump::Throw(-10));
            }
            self.push(operation(a, b));
        } else if !self.data_word(word) {
            return self.control_word(word);
        }
        Ok(())
    }

    /// Says whether it knows the word.
    fn data_word(&mut self, word: &str) -> bool {
        match word {
            "." => self.output = format!("{}{} ", self.output.clone(), self.pop()),
            "pick" => {
                let depth = self.pop() as usize;
                self.stack.push(self.stack[self.stack.len() - 1 - depth]);
            }
            "within" => {
                let (high, low, number) = (self.pop(), self.pop(), self.pop());
                self.push(-i32::from(
                    (number.wrapping_sub(low) as u32) < high.wrapping_sub(low) as u32,
                ));
            }
            "d+" => {
                let sum = self.pop_double().wrapping_add(self.pop_double());
                self.push_double(sum);
            }
            "d=" => {
                let equal = self.pop_double() == self.pop_double();
                self.push(-i32::from(equal));
            }
            "s>f" => {
                let number = self.pop();
                self.floats.push(number.into());
            }
            "f>s" => {
                let number = self.pop_float();
                self.push(number as i32);
            }
            "f+" => {
                let sum = self.pop_float() + self.pop_float();
                self.floats.push(sum);
            }
            "table" => self.stack.push(Item::Address(0, 0)),
            "cell+" => {
                let (slot, index) = self.pop_address();
                self.stack.push(Item::Address(slot, index + 1));
            }
            "@" | "c@" | "2@" | "f@" => {
                let (slot, index) = self.pop_address();
                match &self.slots[slot].content {
                    Shown::Cells(cells) => self.push(cells[index]),
                    _ => self.fetch(slot),
                }
            }
            "!" | "c!" | "2!" | "f!" => {
                let (slot, index) = self.pop_address();
                let kinds = [
                    ("c!", Type::Char),
                    ("2!", Type::Double),
                    ("f!", Type::Float),
                ];
                if let Shown::Cells(mut cells) = self.slots[slot].content.clone() {
                    cells[index] = self.pop();
                    self.slots[slot].content = Shown::Cells(cells);
                } else {
                    self.store(
                        slot,
                        kinds
                            .iter()
                            .find(|(name, _)| *name == word)
                            .map_or(Type::Cell, |(_, kind)| *kind),
                    );
                }
            }
            ">r" => self.pushed.extend(self.stack.pop()),
            "r>" => self.stack.extend(self.pushed.pop()),
            "r@" => self.stack.extend(self.pushed.last()),
            _ => return false,
        }
        true
    }

    fn control_word(&mut self, word: &str) -> Flow {
        let mut loops = (0..self.frame().len())
            .rev()
            .filter(|&index| self.frames[self.frames.len() - 1][index].variable.is_none());
        let binding = loops.nth(usize::from(word == "j"));
        match (word, binding) {
            ("i" | "j", Some(binding)) => {
                let slot = self.frame()[binding].slot;
                let Shown::Loop(index, _) = self.slots[slot].content else {
                    unreachable!()
                };
                self.push(index);
            }
            ("unloop", Some(binding)) => drop(self.frame().remove(binding)),
            ("leave", _) => return Err(Jump::Leave),
            ("exit", _) => return Err(Jump::Exit),
            ("throw", _) => match self.pop() {
                0 => {}
                code => return Err(Jump::Throw(code)),
            },
            ("execute", _) => {
                let body = self.pop_xt();
                self.call(body, ";]")?;
            }
            ("catch", _) => {
                let (body, depths) = (
                    self.pop_xt(),
                    (self.stack.len(), self.floats.len(), self.pushed.len()),
                );
                let code = match self.call(body, ";]") {
                    Err(Jump::Throw(code)) => code,
                    flow => flow.map(|()| 0)?,
                };
                self.stack.truncate(depths.0);
                self.floats.truncate(depths.1);
                self.pushed.truncate(depths.2);
                self.push(code);
            }
            _ => unreachable!("{word}"),
        }
        Ok(())
    }
}

fn shuffle(word: &str) -> Option<(usize, &'static [usize])> {
    crate::primitives::SHUFFLES
        .iter()
        .find(|(name, ..)| *name == word)
        .map(|&(_, taken, given)| (taken, given))
}

fn unary(word: &str) -> Option<fn(i32) -> i32> {
    crate::primitives::UNARY
        .iter()
        .find(|(name, _)| *name == word)
        .map(|&(_, operation)| operation)
}

fn binary(word: &str) -> Option<fn(i32, i32) -> i32> {
    crate::primitives::BINARY
        .iter()
        .find(|(name, _)| *name == word)
        .map(|&(_, operation)| operation)
}
