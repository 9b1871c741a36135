# frozen_string_literal: true

module Berth
  # A machine's files. Paths are absolute, under `~`, or relative to its starting folder.
  class Files
    def initialize(transport, route)
      @transport = transport
      @route = route
    end

    # The content, as a binary string.
    def read(path) = @transport.bytes('GET', "#{@route}/content", query: { path: }).b

    # The file appears whole or not at all.
    def write(path, content)
      @transport.bytes('PUT', "#{@route}/content", content, query: { path: })
      content.bytesize
    end

    def list(path) = @transport.list(@route, path:) { |entry| FileEntry.new(entry) }

    # Also makes the folders above it.
    def mkdir(path) = FileEntry.new(@transport.json('POST', "#{@route}/folder", query: { path: }))

    def remove(path, recursive: false) = @transport.json('DELETE', @route, query: { path:, recursive: })
  end
end
