# frozen_string_literal: true

module Berth
  # One PTY with its screen. Its fields are as of when it was opened or listed.
  class Terminal < TerminalInfo
    KEYS = {
      'enter' => "\r", 'tab' => "\t", 'space' => ' ', 'escape' => "\e", 'backspace' => "\x7f", 'delete' => "\e[3~",
      'up' => "\e[A", 'down' => "\e[B", 'right' => "\e[C", 'left' => "\e[D",
      'home' => "\e[H", 'end' => "\e[F", 'pageup' => "\e[5~", 'pagedown' => "\e[6~",
      **('@'..'_').to_h { |letter| ["ctrl-#{letter.downcase}", (letter.ord & 0x1f).chr] }
    }.freeze

    def initialize(transport, fields)
      super(fields)
      @transport = transport
      @route = Transport.route('terminals', id)
    end

    # Enter is "\r".
    def input(text) = @transport.json('POST', "#{@route}/input", { text: })

    # Presses keys by name, such as "enter", "escape", "up" or "ctrl-c".
    def keys(*names) = input(KEYS.fetch_values(*names.map(&:downcase)).join)

    def screen = Screen.new(@transport.json('GET', "#{@route}/screen"))

    # Waits for a `pattern`, `quiet_ms` or `command_end`. The result's `reason` says what ended the wait.
    def wait(**options) = WaitResult.new(@transport.json('POST', "#{@route}/wait", options, timeout: nil))

    def resize(cols, rows) = @transport.json('POST', "#{@route}/resize", { cols:, rows: })

    # The output begins with the history and the screen.
    def attach(&) = Attachment.new(@transport.socket("#{@route}/attach")).use(&)

    def share(**options) = Share.new(@transport.json('POST', "#{@route}/shares", options))

    # Hangs up on the program and deletes the terminal.
    def close = @transport.json('DELETE', @route)
  end
end
