class CreateOrders < ActiveRecord::Migration[6.1]
  def change
    create_table(:rails_orders) do |table|
      table.text :item, null: false
      table.timestamps
    end
  end
end
