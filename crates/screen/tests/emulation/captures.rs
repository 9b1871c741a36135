//! What real programs wrote to a PTY of 80x24, replayed with viewers joining all along.

use std::fs;

use crate::support::description::{compare, without};
use crate::support::script::{Script, Step};
use crate::support::size;
use crate::support::xterm::{NOT_KEPT, Xterm};

const JOINS: usize = 16;

/// `landmark` is text that must be on the screen at some time.
fn replay(program: &str, landmark: &str) {
    let bytes = fs::read(format!("{}/tests/captures/{program}.ansi", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let steps = bytes.chunks(bytes.len().div_ceil(JOINS)).map(|chunk| Step::Join(chunk.into(), chunk.len()));
    let script = Script { size: size(80, 24), steps: steps.collect() };
    assert!(script.views().iter().any(|view| view.expected.contains(landmark)), "{landmark:?} never showed");

    let mut xterm = Xterm::start();
    let [guest, direct] = [script.play().0.describe(), xterm.play(&script).0].map(|state| without(&state, &NOT_KEPT));
    let result = compare("xterm.js with no guest before it", &guest, &direct).and_then(|()| xterm.follows(&script));
    result.unwrap_or_else(|fault| panic!("{fault}"));
}

#[test]
fn vim() {
    replay("vim", "step_2");
}

#[test]
fn less() {
    replay("less", "line 30");
}

#[test]
fn top() {
    replay("top", "Tasks:");
}

#[test]
fn tmux() {
    replay("tmux", "│");
}

#[test]
fn mc() {
    replay("mc", "PullDn");
}

#[test]
fn zsh() {
    replay("zsh", "long 漢›字›");
}

#[test]
fn fish() {
    replay("fish", "hello 漢›字›");
}

#[test]
fn vttest() {
    replay("vttest", "Push <RETURN>");
}
