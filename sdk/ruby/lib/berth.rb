# frozen_string_literal: true

require 'io/wait'
require 'json'
require 'net/http'
require 'openssl'
require 'securerandom'
require 'time'

require_relative 'berth/errors'
require_relative 'berth/record'
require_relative 'berth/types'
require_relative 'berth/web_socket'
require_relative 'berth/transport'
require_relative 'berth/stream'
require_relative 'berth/files'
require_relative 'berth/terminal'
require_relative 'berth/machine'
require_relative 'berth/client'
