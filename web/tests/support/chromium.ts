import type { LaunchOptions } from '@playwright/test';
import { findProgram } from './programs';

/** The system's Chromium, able to reach only loopback. */
export function launchOptions(...args: string[]): LaunchOptions {
  return {
    executablePath: process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser'),
    args: [
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--no-proxy-server',
      '--host-resolver-rules=MAP localhost 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      ...args,
    ],
  };
}
