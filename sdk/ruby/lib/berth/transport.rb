# frozen_string_literal: true

module Berth
  # Requests with their retries. Each has a connection of its own, so threads may share this.
  class Transport
    # The server waits up to five minutes for a machine that is starting.
    DEFAULT_TIMEOUT = 360
    FIRST_PAUSE = 0.25
    LONGEST_PAUSE = 60
    PASSING_STATUSES = [429, 502, 503, 504].freeze
    KEYED_METHODS = %w[POST PATCH DELETE].freeze

    # The path of one object. No escape keeps a proxy from reading dots as steps.
    def self.route(collection, name)
      if ['', '.', '..'].include?(name)
        raise NotFoundError.new("Nothing is named #{name.inspect}.", code: 'not_found', status: 404)
      end

      "/#{collection}/#{URI.encode_www_form_component(name).gsub('+', '%20')}"
    end

    def initialize(url, token, timeout, retries)
      raise ArgumentError, "Set url or BERTH_URL to the server's address." unless url&.match?(%r{\Ahttps?://[^/]})
      raise ArgumentError, 'Set token or BERTH_TOKEN to a token.' unless token&.match?(/\A[!-~]+\z/)

      @base = "#{url.sub(%r{/+\z}, '')}/api/v1"
      @headers = { 'Authorization' => "Bearer #{token}", 'Accept-Encoding' => 'identity' }
      @timeout = timeout
      @retries = retries
    end

    def inspect = "#<#{self.class} #{@base}>"

    def json(method, path, body = nil, query: {}, timeout: DEFAULT_TIMEOUT)
      reply = perform(build(method, path, query, body && JSON.generate(body), 'application/json'), timeout)
      JSON.parse(reply.force_encoding(Encoding::UTF_8)) unless reply.empty?
    end

    def bytes(method, path, content = nil, query: {})
      perform(build(method, path, query, content, 'application/octet-stream'), DEFAULT_TIMEOUT)
    end

    # The items of a list, as the block makes them. A page is fetched when it is needed.
    def list(path, **query)
      Enumerator.new do |items|
        cursor = nil
        loop do
          page = json('GET', path, query: query.merge(cursor:))
          page['items'].each { |item| items << yield(item) }
          break unless (cursor = page['next_cursor'])
        end
      end
    end

    def socket(path)
      retrying { WebSocket.new(URI(@base + path), @headers, @timeout || DEFAULT_TIMEOUT) }
    end

    private

    def build(method, path, query, content, type)
      uri = URI(@base + path)
      uri.query = [*uri.query, URI.encode_www_form(query.compact)].join('&') unless query.compact.empty?
      request = Net::HTTPGenericRequest.new(method, method != 'GET', true, uri, @headers)
      request['Idempotency-Key'] = SecureRandom.uuid if KEYED_METHODS.include?(method)
      request.content_type = type
      request.body = content
      request
    end

    def perform(request, default_timeout)
      timeout = @timeout || default_timeout
      options = { open_timeout: timeout || DEFAULT_TIMEOUT, read_timeout: timeout, write_timeout: timeout }
      uri = request.uri
      retrying do
        Net::HTTP.start(uri.hostname, uri.port, use_ssl: uri.scheme == 'https', max_retries: 0, **options) do |http|
          content(http.request(request))
        end
      end
    end

    def content(reply)
      body = reply.body || +''
      raise Error.from(body, status: reply.code.to_i, retry_after: reply['Retry-After']) if reply.code.to_i >= 300
      # Net::HTTP takes a cut reply for a whole one.
      raise EOFError, 'The reply was cut.' if body.bytesize < reply.content_length.to_i

      body
    end

    def retrying(&)
      (0..).each do |try|
        return Error.translating(&)
      rescue Error => e
        raise unless try < @retries && passing?(e)

        pause = [FIRST_PAUSE * (2**try), LONGEST_PAUSE].min
        sleep((e.retry_after || pause) + (rand * pause / 2))
      end
    end

    def passing?(error)
      return true if error.is_a?(ConnectionError)

      PASSING_STATUSES.include?(error.status) && error.retry_after.to_i <= LONGEST_PAUSE
    end
  end
end
