import type { Locator, Page } from '@playwright/test';
import type { Recipe, Template } from '../../src/api/templates';
import type { Server } from './server';

export const open = (page: Page, name: string): Promise<void> => page.getByRole('link', { name, exact: true }).click();

export const card = (page: Page, name: string): Locator => page.getByRole('article', { name, exact: true });

export const cardTitles = (page: Page): Locator => page.getByRole('article').getByRole('heading');

/** One line of a recipe, as a template's page shows it. */
export const fact = (within: Page | Locator, hasText: string): Locator =>
  within.getByRole('definition').filter({ hasText });

export function addTemplate(server: Server, recipe: Recipe): Promise<Template> {
  return server.call('POST', 'templates', recipe);
}
