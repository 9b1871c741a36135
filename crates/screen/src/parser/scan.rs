//! Finding text in bytes.

const BLOCK: usize = 16;

/// The length of the run of printable ASCII that `bytes` starts with.
#[inline]
pub fn printable_len(bytes: &[u8]) -> usize {
    const ONES: u128 = u128::from_le_bytes([1; BLOCK]);
    let (blocks, rest) = bytes.as_chunks::<BLOCK>();
    for (index, block) in blocks.iter().enumerate() {
        // A byte below 0x20 borrows, and one above 0x7e has or gets its top bit. Carries only reach later bytes.
        let word = u128::from_le_bytes(*block);
        let stops = (word.wrapping_sub(ONES * 0x20) | word.wrapping_add(ONES) | word) & (ONES * 0x80);
        if stops != 0 {
            return index * BLOCK + stops.trailing_zeros() as usize / 8;
        }
    }
    blocks.len() * BLOCK + rest.iter().take_while(|byte| (0x20..0x7f).contains(*byte)).count()
}

/// How many bytes the UTF-8 character that starts with `lead` has; 1 if no character starts so.
#[inline]
pub fn utf8_len(lead: u8) -> usize {
    match lead.leading_ones() {
        ones @ 2..=4 => ones as usize,
        _ => 1,
    }
}

/// The character that `bytes` starts with, if it is whole and valid.
#[inline]
pub fn first_char(bytes: &[u8]) -> Option<char> {
    str::from_utf8(bytes.get(..utf8_len(*bytes.first()?))?).ok()?.chars().next()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_ends_at_any_byte_that_is_not_printable() {
        for filler in [b' ', b'~'] {
            for byte in 0..=u8::MAX {
                for at in 0..40 {
                    let mut bytes = [filler; 40];
                    bytes[at] = byte;
                    let expected = if (0x20..0x7f).contains(&byte) { 40 } else { at };
                    assert_eq!(printable_len(&bytes), expected, "{byte:#x} at {at}");
                }
            }
        }
    }
}
