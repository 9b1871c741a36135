/** The HTML that puts the widget in a page. The values are the server's own, and need no escaping. */
export function widgetHtml(attribute: 'embed-key' | 'share', value: string, server = document.baseURI): string {
  const script = new URL('embed/berth.js', server).href;
  return `<script src="${script}"></script>\n<berth-terminal ${attribute}="${value}"></berth-terminal>`;
}
