# frozen_string_literal: true

module Berth
  # A client of one server. Keyword options of its calls are the fields of the API's requests.
  class Client
    # `timeout` is the seconds to wait for the server: by default six minutes, and no limit for `exec` and `wait`.
    def initialize(url: ENV.fetch('BERTH_URL', nil), token: ENV.fetch('BERTH_TOKEN', nil), timeout: nil, retries: 3)
      @transport = Transport.new(url, token, timeout, retries)
    end

    # Yields a new sandbox, and deletes it however the block ends.
    def sandbox(**options)
      raise ArgumentError, 'sandbox needs a block; create_machine does without.' unless block_given?

      machine = create_machine(**options)
      yield machine
    ensure
      discard(machine) if machine
    end

    # A sandbox that stays until it is deleted.
    def create_machine(**options) = Machine.new(@transport, @transport.json('POST', '/machines', options))

    # Finds one by id or name.
    def machine(name) = Machine.new(@transport, @transport.json('GET', Transport.route('machines', name)))

    # Newest first. A label is "name=value".
    def machines(label: nil, page_size: nil)
      @transport.list('/machines', label:, limit: page_size) { |fields| Machine.new(@transport, fields) }
    end

    def terminal(id) = Terminal.new(@transport, @transport.json('GET', Transport.route('terminals', id)))
    def delete_snapshot(name) = @transport.json('DELETE', Transport.route('snapshots', name))
    def end_share(id) = @transport.json('DELETE', Transport.route('shares', id))

    # Calls any JSON route under /api/v1, such as "/volumes".
    def request(method, path, body = nil, query: {}) = @transport.json(method.to_s.upcase, path, body, query:)

    private

    def discard(machine)
      machine.delete
    rescue NotFoundError
      nil # The block deleted it, or its lifetime ended.
    end
  end
end
