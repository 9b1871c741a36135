# frozen_string_literal: true

{ 'ruby' => 'lib/berth/types.rb', 'rbs' => 'sig/types.rbs' }.each do |language, file|
  system('python3', '-B', '../generate', language, file, chdir: __dir__, exception: true)
end

Gem::Specification.new do |spec|
  spec.name = 'berth'
  spec.version = '0.1.0'
  spec.summary = 'A client of Berth, a server of sandboxes and terminals'
  spec.authors = ['The Berth project']
  spec.license = 'Apache-2.0'
  spec.required_ruby_version = '>= 3.1'
  spec.files = Dir.glob(['README.md', 'lib/**/*.rb', 'sig/*.rbs'], base: __dir__)
  spec.metadata['rubygems_mfa_required'] = 'true'
end
