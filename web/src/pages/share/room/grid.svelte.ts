import type { Point } from '../../../api/types';
import type { Viewer } from '../../../terminal/viewer.svelte';

export interface Pixel {
  x: number;
  y: number;
}

/** Turns a terminal's rows and columns into this window's pixels and back, for as long as the calling component lives. */
export class Grid {
  width: number = $state(0);
  height: number = $state(0);
  readonly #viewer: Viewer;
  #cols: number = $state(1);
  #rows: number = $state(1);
  readonly screen: Element | null | undefined = $derived.by(() =>
    this.#viewer.emulator.element.querySelector('.xterm-screen'),
  );

  constructor(viewer: Viewer) {
    this.#viewer = viewer;
    $effect(() => {
      const { screen } = this;
      if (!screen) return;
      const observer = new ResizeObserver(() => {
        [this.width, this.height] = [screen.clientWidth, screen.clientHeight];
        [this.#cols, this.#rows] = [viewer.emulator.xterm.cols, viewer.emulator.xterm.rows];
      });
      observer.observe(screen);
      return () => observer.disconnect();
    });
  }

  get rowHeight(): number {
    return this.height / this.#rows;
  }

  /** Marks stay with their rows while the view is scrolled back. */
  pixelOf({ row, col }: Point): Pixel {
    return { x: (col * this.width) / this.#cols, y: (row + this.#viewer.linesUp) * this.rowHeight };
  }

  /** The place under the pointer, or the nearest one on the screen. */
  pointAt({ clientX, clientY }: MouseEvent): Point {
    const { left = 0, top = 0 } = this.screen?.getBoundingClientRect() ?? {};
    const within = (cells: number, most: number): number => Math.round(Math.min(Math.max(cells, 0), most) * 100) / 100;
    return {
      row: within((clientY - top) / this.rowHeight - this.#viewer.linesUp, this.#rows),
      col: within(((clientX - left) * this.#cols) / this.width, this.#cols),
    };
  }
}
