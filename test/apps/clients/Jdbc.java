import java.sql.*;
import java.util.Scanner;

public class Jdbc {
  static String url = System.getenv("CREDENTIAL");
  static Connection connection;

  static String order(int id) throws SQLException {
    if (connection == null || !connection.isValid(5)) connection = PASTE;
    connection.setAutoCommit(false);
    try (var insert = connection.prepareStatement("insert into orders (id, item) values (?, ?)");
        var select = connection.prepareStatement("select item from orders where id = ?")) {
      insert.setInt(1, id);
      insert.setString(2, "thé");
      insert.executeUpdate();
      select.setInt(1, id);
      var rows = select.executeQuery();
      rows.next();
      var item = rows.getString(1);
      connection.commit();
      return item;
    } catch (SQLException error) {
      connection.close();
      throw error;
    }
  }

  public static void main(String[] args) {
    for (var input = new Scanner(System.in); input.hasNextLine(); ) {
      try {
        System.out.println(order(Integer.parseInt(input.nextLine())));
      } catch (SQLException error) {
        System.out.println("error: " + error.toString().replace('\n', ' '));
      }
    }
  }
}
