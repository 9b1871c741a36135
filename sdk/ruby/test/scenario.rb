# frozen_string_literal: true

# The scenario that every SDK runs against a real server.
require 'berth'

EVERY_BYTE = (0..255).to_a.pack('C*')

def equal(actual, expected)
  raise "got #{actual.inspect[0, 200]}, expected #{expected.inspect[0, 200]}" unless actual == expected
end

def fails(kind)
  yield
rescue kind => e
  e
else
  raise "expected #{kind}"
end

def converse(live, input, expected)
  live.write(input)
  seen = String.new
  seen << live.read until seen.include?("#{expected}\r\n")
end

berth = Berth::Client.new
berth.sandbox(name: 'sdk-ruby', memory: '512Mi', labels: { sdk: 'ruby' }) do |box|
  found = berth.machine('sdk-ruby')
  equal [found.id, found.labels, found.memory, found.created_at.class], [box.id, { 'sdk' => 'ruby' }, 512 << 20, Time]
  puts 'ok sandbox'

  result = box.exec('sh', '-c', 'cat; echo err >&2; exit 3', stdin: 'héllo')
  equal [result.exit_code, result.stdout, result.stderr], [3, 'héllo', "err\n"]
  equal box.exec('sleep', '30', timeout_seconds: 1).timed_out, true
  puts 'ok exec'

  box.stream('sh', '-c', 'echo one; read x; echo $x >&2; exit 4') do |command|
    equal command.read, [:stdout, "one\n"]
    command.write("two\n")
    equal [command.to_a, command.exit_code], [[[:stderr, "two\n"]], 4]
  end
  box.stream('cat') do |cat|
    writer = Thread.new { cat.write(EVERY_BYTE * 20_000) && cat.close_stdin }
    equal cat.map { |_, bytes| bytes }.join, EVERY_BYTE * 20_000
    writer.join
  end
  equal box.stream('sleep', '30') { |sleeper| sleeper.tap { sleeper.signal(9) }.wait }, 137
  fails(Berth::InvalidRequestError) { box.stream }
  puts 'ok stream'

  box.files.write('/tmp/a b+&é.bin', EVERY_BYTE * 1024)
  equal box.files.read('/tmp/a b+&é.bin'), EVERY_BYTE * 1024
  equal box.exec('sh', '-c', "wc -c < '/tmp/a b+&é.bin'").stdout, "262144\n"
  box.files.mkdir('/tmp/outer/inner')
  equal box.files.list('/tmp/outer').map { |entry| [entry.name, entry.type] }, [%w[inner folder]]
  fails(Berth::ConflictError) { box.files.remove('/tmp/outer') }
  box.files.remove('/tmp/outer', recursive: true)
  fails(Berth::NotFoundError) { box.files.list('/tmp/outer').first }
  puts 'ok files'

  shell = box.open_terminal('sh')
  berth.terminal(shell.id).resize(90, 20)
  shell.input('echo $((6*7))')
  shell.keys('enter')
  equal shell.wait(pattern: '42$').reason, 'pattern'
  screen = box.terminals.first.screen
  equal [screen.cols, screen.lines.grep(/42$/).size], [90, 1]
  shell.close
  equal fails(Berth::NotFoundError) { shell.attach }.code, 'not_found'
  puts 'ok terminal'

  box.open_terminal('sh').attach do |live|
    converse live, "echo $((7*8))\r", '56'
    live.resize(100, 30)
    converse live, "stty size\r", '30 100'
    live.write("exit 5\r")
    nil while live.read
    equal live.exit_code, 5
  end
  puts 'ok attach'

  share = box.open_terminal('sh').share(role: 'viewer')
  equal [share.code.empty?, share.url[0, 4]], [false, 'http']
  berth.end_share(share.id)
  equal berth.request(:get, "/shares/#{share.id}")['ended_at'].class, String
  puts 'ok share'

  box.files.write('note', 'old')
  snapshot = box.snapshot
  box.files.write('note', 'new')
  equal box.restore(snapshot.id).files.read('note'), 'old'
  equal box.snapshots.map(&:id), [snapshot.id]
  berth.delete_snapshot(snapshot.id)
  equal box.snapshots.to_a, []
  puts 'ok snapshot'

  forks = [box.fork, box.fork]
  equal berth.machines(label: 'sdk=ruby', page_size: 1).map(&:id), [box, *forks].map(&:id).reverse
  states = %i[pause resume stop start].map { |change| forks[0].public_send(change).state }
  equal states, %w[paused running stopped running]
  forks.each(&:delete)
  puts 'ok paging'

  ['missing', '../tokens', '..', ''].each { |name| fails(Berth::NotFoundError) { berth.machine(name) } }
  fails(Berth::UnauthorizedError) { Berth::Client.new(token: 'wrong').machine('sdk-ruby') }
  error = fails(Berth::ConflictError) { berth.create_machine(name: 'sdk-ruby') }
  equal [error.status, error.code, error.detail.empty?], [409, 'name_taken', false]
  puts 'ok errors'

  hasty = Berth::Client.new(timeout: 2).machine(box.id)
  fails(Berth::TimeoutError) { hasty.exec('sleep', '30') }
  puts 'ok timeout'

  box.exec('sh', '-c', 'echo lose-my-reply >> /tmp/count')
  equal box.files.read('/tmp/count').lines.size, 1
  puts 'ok retry'
end

fails(ZeroDivisionError) { berth.sandbox(name: 'sdk-ruby-failing') { raise ZeroDivisionError } }
%w[sdk-ruby sdk-ruby-failing].each { |name| fails(Berth::NotFoundError) { berth.machine(name) } }
puts 'ok cleanup'
