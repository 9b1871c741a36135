# frozen_string_literal: true

module Berth
  # An object from the server. `to_h` also has the fields that this version does not know.
  class Record
    def self.field(name, &convert)
      define_method(name) do
        value = @fields[name.name]
        convert && value ? convert.call(value) : value
      end
    end
    private_class_method :field

    def initialize(fields)
      @fields = fields
    end

    def to_h = @fields
    def deconstruct_keys(_keys) = @fields.transform_keys(&:to_sym)
    def inspect = "#<#{self.class} #{@fields}>"
  end
end
