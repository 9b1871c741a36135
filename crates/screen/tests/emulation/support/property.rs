//! Checks a property on seeded scripts, and shrinks one that fails. `SEEDS=10` tries ten times as many.

use berth_screen::Size;
use fastrand::Rng;

use super::pieces::Piece;
use super::script::{Script, Step};
use super::size;

const MAX_STEPS: usize = 60;

/// A family of scripts. Their screens are small, so that most pieces meet an edge.
pub struct Scripts<'a> {
    pub count: u64,
    /// What they write; naming a kind twice makes it twice as likely.
    pub pieces: &'a [Piece],
    pub has_resizes: bool,
}

impl Scripts<'_> {
    pub fn check(&self, mut property: impl FnMut(&Script) -> Result<(), String>) {
        let factor = std::env::var("SEEDS").map_or(1, |factor| factor.parse().expect("SEEDS is a number"));
        for seed in 0..self.count * factor {
            let script = self.generate(&mut Rng::with_seed(seed));
            if let Err(fault) = property(&script) {
                let (script, fault) = shrink(script, fault, &mut property);
                panic!("seed {seed}: {script}\n{fault}");
            }
        }
    }

    fn generate(&self, rng: &mut Rng) -> Script {
        let len = rng.usize(1..=MAX_STEPS);
        let join = rng.usize(..len);
        let step = |index| {
            if self.has_resizes && index != join && rng.u8(..10) == 0 {
                return Step::Resize(any_size(rng));
            }
            let bytes = self.pieces[rng.usize(..self.pieces.len())](rng);
            let at = rng.usize(..=bytes.len());
            if index == join { Step::Join(bytes, at) } else { Step::Write(bytes) }
        };
        Script { steps: (0..len).map(step).collect(), size: any_size(rng) }
    }
}

fn any_size(rng: &mut Rng) -> Size {
    size(rng.u16(1..=20), rng.u16(1..=7))
}

/// Leaves out every step that the failure does not need.
fn shrink(
    mut script: Script,
    mut fault: String,
    property: &mut impl FnMut(&Script) -> Result<(), String>,
) -> (Script, String) {
    loop {
        let len = script.steps.len();
        for index in (0..len).rev() {
            let mut shorter = script.clone();
            shorter.steps.remove(index);
            if let Err(same) = property(&shorter) {
                (script, fault) = (shorter, same);
            }
        }
        if script.steps.len() == len {
            return (script, fault);
        }
    }
}
