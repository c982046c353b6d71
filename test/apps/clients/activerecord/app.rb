require "logger"
require "active_record"
require "pg"

url = ENV.fetch("CREDENTIAL")
PASTE

class Order < ActiveRecord::Base
  self.table_name = "rails_orders"
end

if ARGV == ["migrate"]
  ActiveRecord::Migrator.migrations_paths = [File.join(__dir__, "migrate")]
  ActiveRecord::Tasks::DatabaseTasks.migrate
  exit
end

$stdout.sync = true
$stdin.each_line do |line|
  # Rails checks a connection out for each request.
  ActiveRecord::Base.connection_pool.with_connection do
    Order.create!(id: line.to_i, item: "thé")
    puts Order.find(line.to_i).item
  end
rescue StandardError => error
  puts "error: #{error.message.inspect}"
end
