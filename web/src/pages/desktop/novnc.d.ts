// The part of noVNC's API that the app uses. The package has no types.
declare module '@novnc/novnc' {
  interface Events {
    connect: undefined;
    disconnect: { clean: boolean };
    credentialsrequired: { types: string[] };
    securityfailure: { reason?: string };
    serververification: undefined;
    clipboard: { text: string };
  }

  export default class RFB {
    constructor(target: HTMLElement, channel: WebSocket);
    background: string;
    resizeSession: boolean;
    scaleViewport: boolean;
    viewOnly: boolean;
    addEventListener<Name extends keyof Events>(name: Name, listener: (event: CustomEvent<Events[Name]>) => void): void;
    approveServer(): void;
    clipboardPasteFrom(text: string): void;
    disconnect(): void;
    focus(): void;
    sendCredentials(credentials: { username?: string; password: string }): void;
    sendKey(keysym: number, code: string): void;
  }
}
