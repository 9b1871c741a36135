// Loaded only when a file is opened.

import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { search, searchKeymap } from '@codemirror/search';
import { EditorState } from '@codemirror/state';
import { EditorView, highlightActiveLine, highlightSpecialChars, keymap, lineNumbers } from '@codemirror/view';
import type { TextFile } from './text';

const THEME = EditorView.theme({
  '&': { height: '100%' },
  '&.cm-focused': { outline: 'none' },
  '.cm-scroller': { fontFamily: 'var(--font-mono)', fontVariantLigatures: 'none' },
  '.cm-content': { caretColor: 'var(--text)', outline: 'none' },
  '.cm-activeLine': { background: 'var(--hover)' },
  '.cm-gutters, .cm-panels': { background: 'var(--surface)', color: 'var(--muted)', borderColor: 'var(--line)' },
  '.cm-textfield, .cm-button, .cm-panel.cm-search label': { fontSize: 'inherit', verticalAlign: 'middle' },
  '.cm-panel.cm-search label': { display: 'inline-flex', alignItems: 'center', gap: 'var(--space-1)' },
  '.cm-textfield': { width: '12em !important', background: 'var(--surface)' },
  '.cm-button': { background: 'var(--raised)', borderColor: 'var(--line-strong)', borderRadius: 'var(--radius)' },
});

export interface Editing {
  label: string;
  readOnly: boolean;
  onchange(text: string): void;
}

/** Returns the function that removes the editor. */
export function showEditor(
  parent: HTMLElement,
  { text, ending }: TextFile,
  { label, readOnly, onchange }: Editing,
): () => void {
  const view = new EditorView({
    parent,
    doc: text,
    extensions: [
      ending === 'mixed' ? EditorState.lineSeparator.of('\n') : [],
      EditorState.readOnly.of(readOnly),
      EditorView.contentAttributes.of({ 'aria-label': label }),
      EditorView.updateListener.of(({ docChanged, state }) => docChanged && onchange(state.doc.toString())),
      [THEME, lineNumbers(), highlightActiveLine(), highlightSpecialChars(), history(), search()],
      keymap.of([...searchKeymap, ...historyKeymap, ...defaultKeymap]),
    ],
  });
  view.focus();
  return () => view.destroy();
}
