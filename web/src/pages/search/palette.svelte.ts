/** Whether `Palette` shows its dialog. */
export const palette: { isOpen: boolean } = $state({ isOpen: false });

export function openPalette(): void {
  palette.isOpen = true;
}
