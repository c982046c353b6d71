import asyncio

import asyncpg
from serve import serve, url


async def open_pool():
    return PASTE


async def order(id):
    async with pool.acquire() as connection, connection.transaction():
        await connection.execute("insert into orders (id, item) values ($1, $2)", id, "thé")
    return await pool.fetchval("select item from orders where id = $1", id)


loop = asyncio.new_event_loop()
pool = loop.run_until_complete(open_pool())
serve(lambda id: loop.run_until_complete(order(id)))
