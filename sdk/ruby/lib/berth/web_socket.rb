# frozen_string_literal: true

module Berth
  # The client's side of a WebSocket (RFC 6455). One thread may send while another receives.
  class WebSocket
    CONTINUATION = 0
    TEXT = 1
    BINARY = 2
    CLOSE = 8
    PING = 9
    PONG = 10
    FINAL = MASKED = 0x80
    NORMAL_CLOSE = [1000].pack('n')
    ACCEPT_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11'
    MAX_MESSAGE_BYTES = 16 << 20
    CLOSE_TIMEOUT = 1

    # `timeout` is the longest silence of the server.
    def initialize(uri, headers, timeout)
      @link = Socket.tcp(uri.hostname, uri.port, connect_timeout: timeout)
      @link.setsockopt(:TCP, :NODELAY, true)
      @link = encrypt(uri.hostname, timeout) if uri.scheme == 'https'
      @reader = Net::BufferedIO.new(@link, read_timeout: timeout)
      upgrade(uri, headers)
      @writing = Mutex.new
      @pings = Queue.new
      Thread.new { answer_pings }
    rescue StandardError
      @link&.close
      raise
    end

    def write(opcode, payload)
      mask = SecureRandom.bytes(4)
      frame = [FINAL | opcode].pack('C') + length(payload.bytesize) + mask + masked(payload, mask)
      Error.translating { @writing.synchronize { @link.write(frame) } }
    end

    # The next message as `[opcode, payload]`, or nil after a normal close.
    def read
      opcode = nil
      message = String.new
      loop do
        head, payload = Error.translating { read_frame(MAX_MESSAGE_BYTES - message.bytesize) }
        case head & 0x0f
        when CLOSE then return closed(payload)
        when PING then @pings.clear << payload
        when TEXT, BINARY, CONTINUATION
          opcode ||= head & 0x0f
          message << payload
          return [opcode, message] if head.anybits?(FINAL)
        end
      end
    end

    def close
      @pings.close
      Timeout.timeout(CLOSE_TIMEOUT) { write(CLOSE, NORMAL_CLOSE) }
    rescue ConnectionError, Timeout::Error
      nil # The server hung up first, or takes no input.
    ensure
      @link.close
    end

    private

    def encrypt(host, timeout)
      tls = OpenSSL::SSL::SSLSocket.new(@link, OpenSSL::SSL::SSLContext.new.tap(&:set_params))
      tls.sync_close = true
      tls.hostname = host
      Timeout.timeout(timeout, Net::OpenTimeout) { tls.connect }
      tls.tap { tls.post_connection_check(host) }
    end

    def upgrade(uri, headers)
      key = SecureRandom.base64(16)
      headers = headers.merge('Host' => "#{uri.host}:#{uri.port}", 'Connection' => 'Upgrade', 'Upgrade' => 'websocket',
                              'Sec-WebSocket-Version' => '13', 'Sec-WebSocket-Key' => key)
      @link.write("GET #{uri.request_uri} HTTP/1.1\r\n#{headers.map { |pair| "#{pair.join(': ')}\r\n" }.join}\r\n")
      reply = Net::HTTPResponse.read_new(@reader)
      refuse(reply) unless reply['Sec-WebSocket-Accept'] == OpenSSL::Digest.base64digest('SHA1', key + ACCEPT_SUFFIX)
    end

    def refuse(reply)
      problem = @reader.read(reply.content_length.to_i.clamp(0, MAX_MESSAGE_BYTES))
      raise Error.from(problem, status: reply.code.to_i, retry_after: reply['Retry-After'])
    end

    # A reader that answered by itself could wait behind a blocked writer.
    def answer_pings
      while (payload = @pings.pop)
        write(PONG, payload)
      end
    rescue ConnectionError
      nil # The reader meets the same fault.
    end

    def length(size)
      return [MASKED | size].pack('C') if size < 126

      size < 65_536 ? [MASKED | 126, size].pack('Cn') : [MASKED | 127, size].pack('CQ>')
    end

    def masked(payload, mask)
      key = mask.unpack1('L')
      "#{payload.b}\0\0\0".unpack('L*').map { |word| word ^ key }.pack('L*').byteslice(0, payload.bytesize)
    end

    def read_frame(room)
      head, size = @reader.read(2).bytes
      size = size == 126 ? @reader.read(2).unpack1('n') : @reader.read(8).unpack1('Q>') if size >= 126
      raise IOError, 'A message is over 16 MiB.' if size > room

      [head, @reader.read(size)]
    end

    def closed(payload)
      return if payload.empty? || payload.start_with?(NORMAL_CLOSE)

      raise ConnectionError.new("The server closed the socket with #{payload.unpack1('n')}.", code: 'connection')
    end
  end
end
