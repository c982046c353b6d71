# Renders job templates with Ruby's ERB and the accessors that a BOSH Director gives them.
# Reads [{job, properties, spec, links}] as JSON, and prints for each {files} or {error}.
require "erb"
require "json"
require "ostruct"
require "yaml"

class TemplateScope
  attr_reader :spec

  def initialize(definition, request)
    @declared = definition.fetch("properties")
    @given = request.fetch("properties")
    @spec = OpenStruct.new(request.fetch("spec"))
    @links = request.fetch("links").slice(*definition.fetch("consumes", []).map { |link| link["name"] })
  end

  def p(name, *fallback)
    found = value_of(name)
    found.nil? ? fallback.fetch(0) { raise "Can't find property '#{name}'" } : found
  end

  def if_p(*names)
    values = names.map { |name| value_of(name) }
    yield(*values) if values.none?(&:nil?)
  end

  def link(name)
    OpenStruct.new(instances: @links.fetch(name).map { |instance| OpenStruct.new(instance) })
  end

  def render(text)
    ERB.new(text, trim_mode: "-").result(binding)
  end

  # A Director drops these without a word, so a manifest that has one does not do what it says.
  def undeclared(map = @given, prefix = "")
    map.flat_map do |key, value|
      next [] if @declared.key?(prefix + key)
      value.is_a?(Hash) ? undeclared(value, "#{prefix}#{key}.") : [prefix + key]
    end
  end

  private

  def value_of(name)
    declaration = @declared.fetch(name)
    found = @given.dig(*name.split("."))
    found.nil? ? declaration["default"] : found
  end
end

Encoding.default_external = Encoding::UTF_8
results = JSON.parse($stdin.read).map do |request|
  folder = request.fetch("job")
  definition = YAML.safe_load_file(File.join(folder, "spec"))
  scope = TemplateScope.new(definition, request)
  raise "The spec lacks #{scope.undeclared.join(", ")}" if scope.undeclared.any?
  files = definition.fetch("templates").to_h do |source, target|
    [target, scope.render(File.read(File.join(folder, "templates", source)))]
  end
  { files: files.merge("monit" => scope.render(File.read(File.join(folder, "monit")))), packages: definition["packages"] }
rescue StandardError => e
  { error: e.message }
end
puts JSON.generate(results)
