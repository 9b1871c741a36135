# frozen_string_literal: true

module Berth
  # A refusal by the server, or a failure to reach it. Match on `code`, and show `detail`.
  class Error < StandardError
    attr_reader :code, :status, :retry_after
    alias detail message

    def initialize(detail, code:, status: nil, retry_after: nil)
      super(detail)
      @code = code
      @status = status
      @retry_after = retry_after
    end

    # The error for a problem in JSON. One that came over a socket has no status.
    def self.from(text, status: nil, retry_after: nil)
      problem = parse(text)
      code = problem.fetch('code', 'http_error')
      kind = KINDS[code] || KINDS[status] || Error
      kind.new(problem.fetch('detail', "HTTP status #{status}"), code:, status:, retry_after: retry_after&.to_i)
    end

    # A proxy's page is no problem in JSON.
    def self.parse(text)
      Hash.try_convert(JSON.parse(text)) || {}
    rescue JSON::ParserError
      {}
    end
    private_class_method :parse

    # Gives the faults of the network in the block as Berth's errors.
    def self.translating
      yield
    rescue Net::ReadTimeout, Net::WriteTimeout, Net::OpenTimeout => e
      raise TimeoutError.new(e.message, code: 'timeout')
    rescue IOError, SystemCallError, SocketError, OpenSSL::SSL::SSLError, Net::HTTPBadResponse => e
      raise ConnectionError.new(e.message, code: 'connection')
    end
  end

  class InvalidRequestError < Error; end
  class UnauthorizedError < Error; end
  class ForbiddenError < Error; end
  class QuotaError < ForbiddenError; end
  class NotFoundError < Error; end
  class ConflictError < Error; end
  class RateLimitError < Error; end
  class TimeoutError < Error; end
  class ConnectionError < Error; end

  KINDS = {
    InvalidRequestError => [400, 422, 'invalid_request', 'cannot_start'],
    UnauthorizedError => [401, 'unauthorized'],
    ForbiddenError => [403, 'forbidden'],
    QuotaError => ['quota_exceeded'],
    NotFoundError => [404, 'not_found'],
    ConflictError => [409, 'machine_not_running'],
    RateLimitError => [429]
  }.flat_map { |kind, signs| signs.product([kind]) }.to_h.freeze
  private_constant :KINDS
end
