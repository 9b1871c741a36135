//! xterm.js, run by `tests/xterm/driver.js`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use berth_screen::Size;
use serde_json::{Value, json};

use super::description::{compare, without};
use super::script::{Script, Step};

/// What xterm.js does not keep, or keeps outside its headless part.
pub const NOT_KEPT: [&str; 3] = ["keyboard", "colors", "prompt"];

pub struct Xterm {
    driver: Child,
    answers: BufReader<ChildStdout>,
}

impl Xterm {
    pub fn start() -> Self {
        let mut driver = Command::new("node")
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/xterm/driver.js"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("node is installed");
        Self { answers: BufReader::new(driver.stdout.take().unwrap()), driver }
    }

    /// Plays a script on a new terminal, and returns its description and its replies.
    pub fn play(&mut self, script: &Script) -> (String, String) {
        let size = |size: &Size| json!({ "cols": size.cols, "rows": size.rows });
        let step = |step: &Step| match step {
            Step::Write(bytes) | Step::Join(bytes, _) => {
                bytes.iter().map(|&byte| char::from(byte)).collect::<String>().into()
            }
            Step::Resize(to) => size(to),
        };
        let steps: Vec<_> = script.steps.iter().map(step).collect();
        let answer = self.ask(&json!({ "size": size(&script.size), "steps": steps }));
        let text = |key: &str| answer[key].as_str().unwrap().to_owned();
        (text("state"), text("replies"))
    }

    /// Every viewer of the script, early or late, has the guest's state and answers nothing.
    pub fn follows(&mut self, script: &Script) -> Result<(), String> {
        script.views().iter().try_for_each(|view| {
            let (state, replies) = self.play(&view.received);
            compare("what is answered", "", &replies)?;
            compare(view.who, &without(&view.expected, &NOT_KEPT), &without(&state, &NOT_KEPT))
        })
    }

    /// The width of every code point.
    pub fn widths(&mut self) -> Vec<u8> {
        self.ask(&json!("widths"))["widths"].as_str().unwrap().bytes().map(|digit| digit - b'0').collect()
    }

    fn ask(&mut self, request: &Value) -> Value {
        const HINT: &str = "the driver answers; was `npm ci` run in crates/screen/tests/xterm?";
        self.driver.stdin.as_mut().unwrap().write_all(format!("{request}\n").as_bytes()).expect(HINT);
        let mut line = String::new();
        self.answers.read_line(&mut line).expect(HINT);
        serde_json::from_str(&line).expect(HINT)
    }
}

impl Drop for Xterm {
    fn drop(&mut self) {
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}
