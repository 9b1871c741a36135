import { defineConfig } from '@playwright/test';
import { launchOptions } from './tests/support/chromium';

export default defineConfig({
  testDir: 'tests',
  workers: 1,
  forbidOnly: true,
  reporter: 'list',
  timeout: 90_000,
  expect: { timeout: 20_000 },
  use: {
    // Without WebGL the terminal draws into the DOM, where tests can read it.
    launchOptions: launchOptions('--disable-gpu', '--disable-3d-apis'),
    viewport: { width: 1200, height: 700 },
    actionTimeout: 20_000,
    screenshot: 'only-on-failure',
  },
});
