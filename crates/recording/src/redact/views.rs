//! Output as a reader meets it, with the way back to its bytes.

const ESCAPE: u8 = 0x1b;
const BELL: u8 = 0x07;

#[derive(Default)]
pub struct View {
    pub text: Vec<u8>,
    /// For each byte of the text, where it stands in the output.
    pub places: Vec<u32>,
}

impl View {
    fn push(&mut self, byte: u8, place: usize) {
        self.text.push(byte);
        self.places.push(place as u32);
    }

    /// Adds a string as it is and, if that differs, percent-decoded. Each ends in a line feed that stands for its end.
    fn push_string(&mut self, string: &[u8], start: usize) {
        (start..).zip(string.iter().chain(b"\n")).for_each(|(place, byte)| self.push(*byte, place));
        let mut index = if string.contains(&b'%') { 0 } else { return };
        while let Some(&first) = string.get(index) {
            let digits = string.get(index + 1..index + 3).filter(|_| first == b'%');
            let decoded = digits.and_then(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
            self.push(decoded.unwrap_or(first), start + index);
            index += if decoded.is_some() { 3 } else { 1 };
        }
        self.push(b'\n', start + string.len());
    }
}

#[derive(Default)]
pub struct Views {
    /// What is printed, without the colours and movements in between.
    pub printed: View,
    /// What rides in sequences: titles, links and the commands that a shell reports.
    pub strings: View,
    /// Where the last sequence or character starts, if it is not whole; else the output's length.
    pub whole_until: usize,
}

impl Views {
    pub fn read(&mut self, output: &[u8]) {
        let Self { printed, strings, whole_until } = self;
        strings.text.clear();
        strings.places.clear();
        printed.text.resize(output.len(), 0);
        printed.places.resize(output.len(), 0);
        *whole_until = output.len() - unfinished_character(output);
        let (mut index, mut count) = (0, 0);
        while let Some(&byte) = output.get(index) {
            if byte == ESCAPE {
                let Some(length) = read_sequence(output, index, strings) else {
                    *whole_until = index;
                    break;
                };
                index += length;
                continue;
            }
            // Readline makes a long line wrap with a space and a carriage return.
            if byte == b'\r'
                && output.get(index + 1) != Some(&b'\n')
                && index > 0
                && output[index - 1] == b' '
                && count > 0
            {
                count -= 1;
            }
            (printed.text[count], printed.places[count]) = (byte, index as u32);
            count += usize::from(byte >= b' ' || byte == b'\n' || byte == b'\t');
            index += 1;
        }
        printed.text.truncate(count);
        printed.places.truncate(count);
    }
}

fn unfinished_character(output: &[u8]) -> usize {
    let is_cut = |count: &usize| {
        let tail = &output[output.len() - count..];
        str::from_utf8(tail).is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    (1..=output.len().min(3)).find(is_cut).unwrap_or(0)
}

/// Gives the length of the sequence that starts here, if it is whole.
fn read_sequence(output: &[u8], start: usize, strings: &mut View) -> Option<usize> {
    let (&kind, rest) = output[start + 1..].split_first()?;
    let until_final = |last_inner: u8| {
        let end = rest.iter().position(|byte| !(b' '..=last_inner).contains(byte))?;
        Some(2 + end + usize::from((b'0'..=b'~').contains(&rest[end])))
    };
    match kind {
        b'[' => until_final(b'?'),
        b' '..=b'/' => until_final(b'/'),
        b']' | b'P' | b'X' | b'^' | b'_' => {
            let end = rest.iter().position(|byte| matches!(*byte, ESCAPE | BELL | 0x18 | 0x1a));
            strings.push_string(&rest[..end.unwrap_or(rest.len())], start + 2);
            // The escape that ends it is read as a sequence of its own.
            end.filter(|end| rest[*end..] != [ESCAPE]).map(|end| 2 + end)
        }
        b'0'..=b'~' => Some(2),
        _ => Some(1),
    }
}
