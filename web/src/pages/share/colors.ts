/** Each stands out on light and dark terminals, and carries white text. */
const COLORS = ['#1c74cc', '#d2450e', '#25853a', '#a53bc0', '#0b7f92', '#cf2f68', '#9a6a12', '#7352ea'];

export function colorOf(index: number): string | undefined {
  return COLORS[index % COLORS.length];
}
