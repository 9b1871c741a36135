//! The modes that are plain values. Those with side effects are in `terminal::switches`.

/// The DEC private modes that choose which mouse events are reported. One at most is on.
pub const MOUSE_PROTOCOLS: [u16; 4] = [9, 1000, 1002, 1003];
/// The DEC private modes that choose how mouse events are spelled. One at most is on.
pub const MOUSE_ENCODINGS: [u16; 2] = [1006, 1016];

#[derive(Clone, Copy, Default)]
pub struct Modes {
    pub insert: bool,
    /// A line feed also returns the carriage.
    pub newline: bool,
    pub application_cursor: bool,
    pub origin: bool,
    pub autowrap: bool,
    pub cursor_blink: bool,
    pub cursor_visible: bool,
    pub reverse_wrap: bool,
    pub application_keypad: bool,
    pub focus_events: bool,
    pub bracketed_paste: bool,
    pub synchronized: bool,
    /// One of [`MOUSE_PROTOCOLS`], or 0.
    pub mouse_protocol: u16,
    /// One of [`MOUSE_ENCODINGS`], or 0.
    pub mouse_encoding: u16,
    /// The parameter of DECSCUSR.
    pub cursor_shape: u16,
    /// The level of xterm's modifyOtherKeys.
    pub other_keys: u16,
}

impl Modes {
    pub fn new() -> Self {
        Self { autowrap: true, cursor_visible: true, ..Self::default() }
    }

    /// The modes after DECSTR.
    pub fn after_soft_reset(self) -> Self {
        let Self { newline, cursor_blink, mouse_protocol, mouse_encoding, other_keys, .. } = self;
        Self { newline, cursor_blink, mouse_protocol, mouse_encoding, other_keys, ..Self::new() }
    }

    /// The modes after RIS.
    pub fn after_full_reset(self) -> Self {
        let Self { newline, cursor_blink, cursor_visible, .. } = self;
        Self { newline, cursor_blink, cursor_visible, ..Self::new() }
    }

    /// Whether a DEC private mode is on, if it is one of these.
    pub fn private(mut self, mode: u16) -> Option<bool> {
        if MOUSE_PROTOCOLS.contains(&mode) || MOUSE_ENCODINGS.contains(&mode) {
            return Some(mode == self.mouse_protocol || mode == self.mouse_encoding);
        }
        self.flag(mode).copied()
    }

    pub fn set_private(&mut self, mode: u16, on: bool) {
        if MOUSE_PROTOCOLS.contains(&mode) {
            self.mouse_protocol = if on { mode } else { 0 };
        } else if MOUSE_ENCODINGS.contains(&mode) {
            self.mouse_encoding = if on { mode } else { 0 };
        } else if let Some(flag) = self.flag(mode) {
            *flag = on;
        }
    }

    fn flag(&mut self, mode: u16) -> Option<&mut bool> {
        Some(match mode {
            1 => &mut self.application_cursor,
            6 => &mut self.origin,
            7 => &mut self.autowrap,
            12 => &mut self.cursor_blink,
            25 => &mut self.cursor_visible,
            45 => &mut self.reverse_wrap,
            66 => &mut self.application_keypad,
            1004 => &mut self.focus_events,
            2004 => &mut self.bracketed_paste,
            2026 => &mut self.synchronized,
            _ => return None,
        })
    }
}
