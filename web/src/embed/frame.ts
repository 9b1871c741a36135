import '../ui/base.css';
import './frame.css';

/** All styles of the bundle, which the build writes in. */
declare const WIDGET_STYLES: string;

/** A page's shortcuts cannot tell that these were typed into a field. */
const KEY_EVENTS = ['keydown', 'keypress', 'keyup'];

let styles: CSSStyleSheet | undefined;

export function elementOf(target: string | Element): Element {
  const element = typeof target === 'string' ? document.querySelector(target) : target;
  if (!element) throw new Error(`Berth: there is no element ${target} to put the terminal in.`);
  return element;
}

/** Adds an element whose inside no style enters or leaves. */
export function addFrame(parent: ParentNode): ShadowRoot {
  const frame = document.createElement('berth-frame');
  const root = frame.attachShadow({ mode: 'open' });
  if (!styles) (styles = new CSSStyleSheet()).replaceSync(WIDGET_STYLES);
  root.adoptedStyleSheets = [styles];
  for (const type of KEY_EVENTS) frame.addEventListener(type, (event) => event.stopPropagation());
  parent.append(frame);
  return root;
}
