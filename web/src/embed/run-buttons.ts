/** Puts a button after each code block. They are the page's own, so that it can style them. */
export function addRunButtons(selector: string, run: (code: string) => void, signal: AbortSignal): void {
  const add = (): void => {
    for (const block of document.querySelectorAll<HTMLElement>(selector)) {
      const button = document.createElement('button');
      Object.assign(button, { type: 'button', className: 'berth-run', textContent: 'Run' });
      // Unlike `textContent`, this is what the visitor sees.
      button.addEventListener('click', () => run((block.querySelector('code') ?? block).innerText));
      (block.closest('pre') ?? block).after(button);
      signal.addEventListener('abort', () => button.remove());
    }
  };
  if (document.readyState === 'loading') document.addEventListener('DOMContentLoaded', add, { signal });
  else add();
}
