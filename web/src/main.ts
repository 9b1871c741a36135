import '@fontsource-variable/inter/wght.css';
import '@fontsource-variable/jetbrains-mono/wght.css';
import { mount } from 'svelte';
import App from './app/App.svelte';
import PlayPage from './pages/recordings/PlayPage.svelte';
import { router } from './state/router.svelte';
import './ui/base.css';

// A terminal measures its cells when it opens, so its font must be there first.
const font = getComputedStyle(document.documentElement).getPropertyValue('--font-mono');
await document.fonts.load(`1em ${font}`).catch(() => {});
// Other sites may frame `play`, so nothing leads from it into the app.
mount(router.path === 'play' ? PlayPage : App, { target: document.body });
