class IndexOrders < ActiveRecord::Migration[6.1]
  disable_ddl_transaction!

  def change
    add_index :rails_orders, :item, algorithm: :concurrently
  end
end
