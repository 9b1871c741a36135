import type { Shape } from '../../../api/types';
import type { Pixel } from './grid.svelte';

const HEAD_PIXELS = 12;
const HEAD_ANGLE = Math.PI / 7;

/** The SVG path of a shape through these pixels. */
export function pathOf(shape: Shape, pixels: Pixel[]): string {
  const [from, to] = [pixels[0], pixels.at(-1)];
  if (!from || !to) return '';
  const line = `M${pixels.map(({ x, y }) => `${x} ${y}`).join('L')}`;
  if (shape === 'box') return `M${from.x} ${from.y}H${to.x}V${to.y}H${from.x}z`;
  if (shape === 'circle') return ellipse(from, to);
  return shape === 'arrow' ? line + head(from, to) : line;
}

function ellipse(from: Pixel, to: Pixel): string {
  const y = (from.y + to.y) / 2;
  const arc = `A${Math.abs(to.x - from.x) / 2} ${Math.abs(to.y - from.y) / 2} 0 0 0`;
  return `M${from.x} ${y}${arc} ${to.x} ${y}${arc} ${from.x} ${y}`;
}

function head(from: Pixel, to: Pixel): string {
  const back = Math.atan2(from.y - to.y, from.x - to.x);
  const barb = (turn: number): string =>
    `${to.x + HEAD_PIXELS * Math.cos(back + turn)} ${to.y + HEAD_PIXELS * Math.sin(back + turn)}`;
  return `M${barb(HEAD_ANGLE)}L${to.x} ${to.y}L${barb(-HEAD_ANGLE)}`;
}
