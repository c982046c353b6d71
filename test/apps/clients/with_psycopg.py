import psycopg
from serve import serve, url

connection = None


def order(id):
    global connection
    if connection is None or connection.closed:
        connection = PASTE
    with connection.transaction():
        connection.execute("insert into orders (id, item) values (%s, %s)", [id, "thé"])
        return connection.execute("select item from orders where id = %s", [id]).fetchone()[0]


serve(order)
