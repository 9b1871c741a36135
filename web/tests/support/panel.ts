import { expect, type Download, type Locator, type Page } from '@playwright/test';
import { press } from './controls';
import type { Shell } from './shell';

/** The file panel, as its user sees it. */
export class FilePanel {
  readonly page: Page;
  readonly element: Locator;

  constructor(page: Page) {
    this.page = page;
    this.element = page.getByRole('complementary', { name: 'Files' });
  }

  /** Opens it on the new folder `/tmp/w`, which the script fills. */
  static async open(shell: Shell, script = 'true'): Promise<FilePanel> {
    await shell.exec(`mkdir /tmp/w && cd /tmp/w && ${script}`);
    await shell.run('cd /tmp/w');
    await press(shell.page, 'Files');
    const panel = new FilePanel(shell.page);
    await expect(panel.folder).toHaveText('w');
    return panel;
  }

  get folder(): Locator {
    return this.element.locator('[aria-current=location]');
  }

  get entries(): Locator {
    return this.element.locator('li > button:first-child');
  }

  async act(name: string, item: string): Promise<void> {
    await press(this.element, `Actions on ${name}`);
    await this.page.getByRole('menuitem', { name: item, exact: true }).click();
  }

  async download(name: string): Promise<Download> {
    const [download] = await Promise.all([this.page.waitForEvent('download'), this.act(name, 'Download')]);
    return download;
  }

  /** Drags files and folders of this computer onto it, or onto something else. */
  async drop(files: string[], target = this.element): Promise<void> {
    const box = await target.boundingBox();
    if (!box) throw new Error('The target is not in sight.');
    const drag = {
      x: box.x + box.width / 2,
      y: box.y + box.height / 2,
      data: { items: [], files, dragOperationsMask: 1 },
    };
    const devtools = await this.page.context().newCDPSession(this.page);
    for (const type of ['dragEnter', 'dragOver'] as const)
      await devtools.send('Input.dispatchDragEvent', { type, ...drag });
    await expect(this.page.getByText('Drop to upload')).toBeVisible();
    await devtools.send('Input.dispatchDragEvent', { type: 'drop', ...drag });
  }
}
