// The arrangement of a machine's terminals, as plain values. A tab is a tree of splits whose leaves are panes.

export interface Pane {
  key: string;
  /** Undefined while its terminal is being created. */
  terminalId?: string;
}

export type Direction = 'right' | 'down';

export interface Split {
  key: string;
  direction: Direction;
  /** The share of the first part. */
  ratio: number;
  first: Tree;
  second: Tree;
}

export type Tree = Pane | Split;

/** A part of the tab's area, in fractions of it. */
export interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
}

export interface Placed<Node> {
  node: Node;
  box: Box;
}

const WHOLE: Box = { left: 0, top: 0, width: 1, height: 1 };
const MIN_RATIO = 0.1;

export function newKey(): string {
  return Math.random().toString(36).slice(2);
}

export function isSplit(tree: Tree): tree is Split {
  return 'direction' in tree;
}

export function clampRatio(ratio: number): number {
  return Math.min(Math.max(ratio, MIN_RATIO), 1 - MIN_RATIO);
}

export function panesOf(tree: Tree): Pane[] {
  return isSplit(tree) ? [...panesOf(tree.first), ...panesOf(tree.second)] : [tree];
}

/** Replaces the node that has this key. If `change` gives nothing, the node's sibling takes the room. */
export function replace(tree: Tree, key: string, change: (node: Tree) => Tree | undefined): Tree | undefined {
  if (tree.key === key) return change(tree);
  if (!isSplit(tree)) return tree;
  const [first, second] = [replace(tree.first, key, change), replace(tree.second, key, change)];
  return first && second ? { ...tree, first, second } : (first ?? second);
}

/** Every node with its box. Panes are drawn from this flat list, so that a split never remounts a terminal. */
export function place(node: Tree, box: Box = WHOLE): Placed<Tree>[] {
  if (!isSplit(node)) return [{ node, box }];
  const [start, extent] = node.direction === 'right' ? (['left', 'width'] as const) : (['top', 'height'] as const);
  const share = box[extent] * node.ratio;
  return [
    ...place(node.first, { ...box, [extent]: share }),
    { node, box },
    ...place(node.second, { ...box, [start]: box[start] + share, [extent]: box[extent] - share }),
  ];
}
