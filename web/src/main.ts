import { mount } from 'svelte';
import App from './app/App.svelte';
import './ui/base.css';

// A terminal measures its cells when it opens, so its font must be there first.
const font = getComputedStyle(document.documentElement).getPropertyValue('--font-mono');
await document.fonts.load(`1em ${font}`).catch(() => {});
mount(App, { target: document.body });
