//! A model pays for each byte that it reads, so results are short, and say what they leave out.

/// For each text in a result.
pub const MAX_TEXT_BYTES: usize = 32 << 10;

/// The start and the end of a long text, and whether anything was left out.
pub fn cut(text: String) -> (String, bool) {
    if text.len() <= MAX_TEXT_BYTES {
        return (text, false);
    }
    // What went wrong mostly stands at the end.
    let head = text.floor_char_boundary(MAX_TEXT_BYTES / 4);
    let tail = text.ceil_char_boundary(text.len() - MAX_TEXT_BYTES / 4 * 3);
    (format!("{}\n[{} bytes were cut here]\n{}", &text[..head], tail - head, &text[tail..]), true)
}
