# frozen_string_literal: true

module Berth
  # What commands and terminals share: bytes both ways, then an exit. One thread may write while another reads.
  class Stream
    include Enumerable

    INPUT_CHUNK_BYTES = 65_536

    # Nil until the program's exit has been read.
    attr_reader :exit_code

    def initialize(socket)
      @socket = socket
      @exit_code = nil
      @ended = @timed_out = false
    end

    def write(input)
      (0...input.bytesize).step(INPUT_CHUNK_BYTES) do |offset|
        @socket.write(WebSocket::BINARY, input.byteslice(offset, INPUT_CHUNK_BYTES))
      end
      input.bytesize
    end

    # The next output, or nil after the last.
    def read
      output = receive until output || @ended
      output
    end

    # Yields output as it comes, until the program exits.
    def each
      return enum_for unless block_given?

      while (output = read)
        yield output
      end
      self
    end

    # Disconnects. The program runs on.
    def close = @socket.close

    # With a block, gives its value and disconnects. Without one, gives the stream.
    def use
      return self unless block_given?

      begin
        yield self
      ensure
        close
      end
    end

    private

    def control(message)
      @socket.write(WebSocket::TEXT, JSON.generate(message))
      nil
    end

    # Takes one message, and gives its bytes if it is output.
    def receive
      opcode, payload = @socket.read
      return payload if opcode == WebSocket::BINARY

      message = opcode ? JSON.parse(payload) : { 'type' => 'exit' }
      raise Error.from(payload) if message['type'] == 'error'
      return unless message['type'] == 'exit'

      @exit_code, @timed_out = message.values_at('code', 'timed_out')
      @ended = true
      nil
    end
  end

  # A running command. Its output comes as `[:stdout, bytes]` and `[:stderr, bytes]`.
  class Command < Stream
    STDERR_CHANNEL = 2

    def initialize(socket, request)
      super(socket)
      control(request)
      receive # The first message says whether it has started.
    rescue StandardError
      close
      raise
    end

    def read
      output = super
      output && [output.getbyte(0) == STDERR_CHANNEL ? :stderr : :stdout, output.byteslice(1..)]
    end

    # Discards the remaining output, and gives the exit code.
    def wait
      nil while read
      exit_code
    end

    def close_stdin = control(type: 'eof')
    def signal(number) = control(type: 'signal', number:)
    def timed_out? = @timed_out == true
  end

  # A live connection to a terminal. The server drops one that is not read for a minute.
  class Attachment < Stream
    def resize(cols, rows) = control(type: 'resize', cols:, rows:)
  end
end
