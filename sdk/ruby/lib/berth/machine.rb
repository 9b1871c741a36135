# frozen_string_literal: true

module Berth
  # A sandbox or a host. Its fields are as of the last call that changed its state.
  class Machine < MachineInfo
    attr_reader :files

    def initialize(transport, fields)
      super(fields)
      @transport = transport
      @route = Transport.route('machines', id)
      @files = Files.new(transport, "#{@route}/files")
    end

    def reload = update(@transport.json('GET', @route))
    def stop = update(post('stop'))
    def start = update(post('start'))
    def pause = update(post('pause'))
    def resume = update(post('resume'))
    def delete = @transport.json('DELETE', @route)

    # A new sandbox with this one's files and settings.
    def fork(**options) = Machine.new(@transport, post('fork', options))

    # Runs a command to its end. No shell reads the words, and an exit code other than zero is no error.
    def exec(*command, **options)
      ExecResult.new(@transport.json('POST', "#{@route}/exec", { command:, **options }, timeout: nil))
    end

    # Starts a command whose input and output are streamed.
    def stream(*command, **options, &)
      Command.new(@transport.socket("#{@route}/exec/stream"), { command:, **options }).use(&)
    end

    # Starts a program, by default the user's shell, in a new terminal.
    def open_terminal(*command, **options)
      Terminal.new(@transport, post('terminals', command.empty? ? options : { command:, **options }))
    end

    def terminals = @transport.list("#{@route}/terminals") { |fields| Terminal.new(@transport, fields) }

    # Shares all of its terminals.
    def share(**options) = Share.new(post('shares', options))

    def snapshot(name: nil) = Snapshot.new(post('snapshots', { name: }))
    def snapshots = @transport.list('/snapshots', machine_id: id) { |fields| Snapshot.new(fields) }

    # Puts back the files of the snapshot with this id or name, and kills the machine's processes.
    def restore(snapshot) = update(post('restore', { snapshot: }))

    private

    def post(action, body = nil) = @transport.json('POST', "#{@route}/#{action}", body)

    def update(fields)
      @fields = fields
      self
    end
  end
end
